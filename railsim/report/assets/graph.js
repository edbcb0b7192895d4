// What the time-space diagram draws: Plotly traces and axes, from the data in the page.

const graph = (() => {
  const { colours } = data;
  const LABEL_HEIGHT = 12;
  const ROUND = 12; // The corners of a polygon that passes for a circle.

  // Plotly reads tags and entities in text, so names are handed to it as entities.
  const literal = (text) => text.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
  const two = (n) => String(n).padStart(2, "0");
  const plainly = (number) => number.toFixed(4); // A path cannot hold 1e-7.
  const inside = (value, [one, other]) => (value - one) * (value - other) <= 0;

  function clock(seconds) {
    const s = Math.round(Math.abs(seconds));
    const sign = seconds <= -0.5 ? "-" : "";
    return `${sign}${two(Math.floor(s / 3600))}:${two(Math.floor(s / 60) % 60)}:${two(s % 60)}`;
  }

  // Ticks reach beyond each side, so that they are there while the reader pans.
  function clockTicks([from, to], pixels) {
    const span = to - from;
    const least = (span * 75) / pixels;
    const step = data.clock_steps.find((s) => s >= least) ?? Math.ceil(least / 86400) * 86400;
    const tickvals = [];
    for (let n = Math.ceil((from - span / 2) / step); n * step <= to + span / 2; n++) tickvals.push(n * step);
    return { tickvals, ticktext: tickvals.map((t) => clock(t).slice(0, step < 60 ? undefined : -3)) };
  }

  // Stations come in order of importance. A name may move a little to clear its neighbours, and
  // is left out if that is not enough.
  function stationTicks([one, other], pixels) {
    const apart = (Math.abs(other - one) * LABEL_HEIGHT) / pixels;
    const pushes = (stations, way) => {
      let free = -Infinity;
      return stations.map(({ x }) => (free = Math.max(way * x, free + apart)) - way * x);
    };
    let named = [];
    for (const station of data.stations) {
      const trial = [...named, station].sort((a, b) => a.x - b.x);
      if (Math.max(...pushes(trial, 1)) <= 2 * data.nudge * apart) named = trial;
    }
    const up = pushes(named, 1), down = pushes([...named].reverse(), -1).reverse();
    const tickvals = named.map(({ x }, i) => x + (up[i] - down[i]) / 2);
    const joins = named.flatMap(({ x }, i) => (inside(tickvals[i], [one, other]) ? `M-12,${plainly(tickvals[i])}L0,${plainly(x)}` : []));
    const leaders = {
      type: "path", path: joins.join(""), xref: "paper", xsizemode: "pixel", xanchor: 0,
      line: { color: colours.planned, width: 0.7 },
    };
    return { ticks: { tickvals, ticktext: named.map(({ name }) => literal(name)) }, leaders };
  }

  function distanceTicks([one, other], pixels) {
    const span = Math.abs(other - one);
    const least = (span * 45) / pixels;
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((n) => n * power).find((s) => s >= least);
    const tickvals = [];
    const low = Math.min(one, other);
    for (let n = Math.ceil(low / step); n * step <= low + span; n++) tickvals.push(n * step);
    return { tickvals, ticktext: tickvals.map((x) => `${+x.toPrecision(8)} ${data.distance}`) };
  }

  // Points are joined by constant acceleration. This adds enough to draw them with straight lines.
  function smooth(path) {
    if (path.smooth) return path.smooth;
    const { t, x, v, late } = path;
    const fine = { t: [t[0]], x: [x[0]], v: [v[0]], late: late && [late[0]] };
    for (let i = 0; i + 1 < t.length; i++) {
      const pieces = Math.max(Math.ceil(Math.abs(v[i + 1] - v[i]) / 5), 1), both = v[i] + v[i + 1];
      for (let piece = 1; piece <= pieces; piece++) {
        const share = piece / pieces, between = (values, part) => values[i] + part * (values[i + 1] - values[i]);
        fine.t.push(between(t, share));
        fine.v.push(between(v, share));
        fine.x.push(between(x, both ? (share * (v[i] + fine.v.at(-1))) / both : share));
        fine.late?.push(between(late, share));
      }
    }
    return (path.smooth = fine);
  }

  // Only the stops and starts, which is all that can be seen of a train when the whole day is in view.
  function sketch(path) {
    const standing = (_, i) => path.v[i] === 0;
    return (path.sketch ??= { t: path.t.filter(standing), x: path.x.filter(standing) });
  }

  function during({ t, x }, from, to) {
    const first = Math.max(t.findLastIndex((time) => time < from), 0), beyond = t.findIndex((time) => time > to);
    const end = beyond < 0 ? t.length : beyond + 1;
    return { t: t.slice(first, end), x: x.slice(first, end) };
  }

  // Down the early side of a stairway's steps, and back up the late one.
  function outline({ edges, needed, freed }) {
    const twice = (values) => values.flatMap((value) => [value, value]);
    const sides = twice(edges).slice(1, -1);
    return { t: [...twice(needed), ...twice(freed).reverse()], x: [...sides, ...[...sides].reverse()] };
  }

  // The same without its steps, which are smaller than a pixel when the whole day is in view.
  function band({ edges, needed, freed }) {
    const some = (values) => values.filter((_, n) => n % 3 === 0 || n === needed.length - 1);
    const sides = some(edges.slice(1));
    return { t: [...some(needed), ...some(freed).reverse()], x: [...sides, ...[...sides].reverse()] };
  }

  // Many lines in one trace, with gaps between: a trace for each train would make zooming slow.
  function joined(paths, look) {
    const x = [], y = [];
    for (const path of paths) {
      for (let i = 0; i < path.t.length; i++) {
        x.push(path.t[i]);
        y.push(path.x[i]);
      }
      x.push(null);
      y.push(null);
    }
    return { type: "scatter", mode: "lines", hoverinfo: "skip", x, y, ...look };
  }

  const lines = (paths, color, width, more = {}) =>
    joined(paths, { line: { color, width, dash: more.dash }, opacity: more.opacity ?? 1 });
  const areas = (paths, fillcolor) =>
    joined(paths, { mode: "none", fill: "toself", fillcolor });

  // Neighbours go into different traces, so that where two stairways overlap the shade deepens.
  function stairways(trains, colour, drawn) {
    const turn = (n) => trains.filter((train) => train.order % 2 === n).map((train) => drawn(train.stairway));
    return [areas(turn(0), colour + "30"), areas(turn(1), colour + "30")];
  }

  function traces(trains, picked, show, crowding, [from, to], secondsPerPixel) {
    const crowded = crowding > 1, width = crowded ? Math.max(1.2 / Math.sqrt(crowding), 0.4) : 1.6;
    const under = [], over = [];
    const detail = secondsPerPixel > 20 ? sketch : secondsPerPixel > 6 && crowded ? (path) => path : smooth;
    const shape = (path) => during(detail(path), from, to);
    const opacity = picked.length ? 0.3 : 1;
    const others = trains.filter((train) => !picked.includes(train));
    for (const direction of Object.keys(colours.directions)) {
      const colour = colours.directions[direction];
      const group = others.filter((train) => train.direction === direction);
      if (show.stairways && !picked.length) under.push(...stairways(group, colour, detail === sketch && crowded ? band : outline));
      if (!show.actual) continue;
      over.push(lines(group.map((train) => shape(train.actual)), colour, width, { opacity }));
    }
    picked.forEach((train, n) => {
      const colour = colours.picked[n];
      if (show.stairways) under.push(areas([outline(train.stairway)], colour + "38"));
      if (show.actual) over.push(lines([shape(train.actual)], colour, 3));
      if (show.planned && train.planned) over.push(lines([shape(train.planned)], colour, 1.5, { dash: "5px,4px" }));
    });
    if (show.planned) {
      const plans = others.map((train) => train.planned ?? (show.actual ? null : train.actual));
      const dash = crowded ? "solid" : "4px,3px"; // Dashes are slow to draw, and unseen in a crowd.
      under.push(lines(plans.filter(Boolean).map(shape), colours.planned, width * 0.75, { dash, opacity }));
    }
    return [...under, ...over].filter((trace) => trace.x.length);
  }

  // Many markers as one path. Plotly's own are an element each, which is slow in the hundreds.
  function markers(points, area, size, { radius, corners = ROUND, turn = 0, ...look }) {
    const across = (radius * (area.t[1] - area.t[0])) / size.width;
    const down = (radius * (area.x[0] - area.x[1])) / size.height;
    const angles = Array.from({ length: corners }, (_, n) => ((n + turn) * 2 * Math.PI) / corners);
    const corner = ({ t, x }, angle) => `${plainly(t + across * Math.cos(angle))},${plainly(x + down * Math.sin(angle))}`;
    const seen = points.filter(({ t, x }) => inside(t, area.t) && inside(x, area.x));
    const path = seen.map((point) => `M${angles.map((angle) => corner(point, angle)).join("L")}Z`).join("");
    return { type: "path", path, fillrule: "nonzero", line: { width: 0 }, ...look };
  }

  // Conflicts and overtakes go under the trains' lines, and stops over them.
  function shapes(trains, marks, picked, crowding, area, size) {
    const radius = crowding > 3 ? 3.5 : crowding > 1 ? 5 : 8;
    const forms = { conflict: { radius }, overtake: { radius: radius * 1.2, corners: 4 }, pass: { radius, corners: 4, turn: 0.5 } };
    const rings = Object.entries(forms).map(([name, form]) => {
      const color = name === "pass" ? colours.planned : colours.problem;
      const look = { ...form, name, layer: "below", fillcolor: color + "55", line: { color, width: 1.5 } };
      return markers(marks.filter(({ kind }) => kind === name), area, size, look);
    });
    const stops = (group, look) =>
      markers(group.flatMap(({ stops }) => stops.t.map((t, i) => ({ t, x: stops.x[i] }))), area, size, look);
    const others = crowding > 1 || picked.length ? [] : trains;
    const dots = Object.entries(colours.directions).map(([direction, fillcolor]) =>
      stops(others.filter((train) => train.direction === direction), { radius: 2.3, corners: 6, fillcolor }));
    const bold = picked.map((train, n) => stops([train], { radius: 3.8, fillcolor: colours.picked[n] }));
    return [...rings, ...dots, ...bold];
  }

  function stationLines({ t: [from, to] }) {
    const across = data.stations.map(({ x }) => ({ t: [2 * from - to, 2 * to - from], x: [x, x] }));
    return lines(across, colours.grid, 1);
  }

  // Each train is named where it first comes into view, if there is room.
  function names(trains, picked, area, size) {
    const [from, to] = area.t;
    const low = Math.min(...area.x), high = Math.max(...area.x);
    const taken = [], labels = [];
    for (const train of [...picked, ...trains.filter((each) => !picked.includes(each))]) {
      const entry = entering(train.actual, from, to, low, high);
      if (!entry) continue;
      const left = ((entry.t - from) / (to - from)) * size.width;
      const top = ((entry.x - area.x[1]) / (area.x[0] - area.x[1])) * size.height;
      const width = train.name.length * 7 + 6;
      const fits = (above) => {
        const middle = top + (above ? -10 : 10);
        const near = (box) => Math.abs(box.middle - middle) < 13 && left < box.right && box.left < left + width;
        if (middle < 6 || middle > size.height - 6 || left + width > size.width || taken.some(near)) return false;
        return taken.push({ left, right: left + width, middle });
      };
      const above = (train.direction === "forward" ? [true, false] : [false, true]).find(fits);
      if (above === undefined) continue;
      const colour = colours.picked[picked.indexOf(train)];
      labels.push({ ...entry, colour: colour ?? (picked.length ? colours.planned : colours.ink), above, train });
    }
    return {
      type: "scatter", mode: "markers+text", hoverinfo: "skip",
      marker: { size: 9, opacity: 0 }, // Unseen, it sets the name off from the line.
      x: labels.map((label) => label.t),
      y: labels.map((label) => label.x),
      text: labels.map((label) => literal(label.train.name)),
      textposition: labels.map((label) => (label.above ? "top right" : "bottom right")),
      textfont: { size: 11, color: labels.map((label) => label.colour) },
    };
  }

  function entering({ t, x }, from, to, low, high) {
    for (let i = 0; i + 1 < t.length && t[i] <= to; i++) {
      if (t[i + 1] < from || Math.max(x[i], x[i + 1]) < low || Math.min(x[i], x[i + 1]) > high) continue;
      for (let share = 0; share <= 1; share += 1 / 32) {
        const point = { t: t[i] + share * (t[i + 1] - t[i]), x: x[i] + share * (x[i + 1] - x[i]) };
        if (point.t >= from && point.t <= to && point.x >= low && point.x <= high) return point;
      }
    }
    return null;
  }

  function layout(area, size, margin, dragmode, shapes) {
    const axis = { gridcolor: colours.grid, zeroline: false, tickmode: "array", tickangle: 0 };
    const stations = stationTicks(area.x, size.height);
    return {
      margin, dragmode,
      shapes: [...shapes, stations.leaders].filter(({ path }) => path),
      showlegend: false,
      hovermode: false,
      font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: colours.ink },
      xaxis: { ...axis, type: "linear", range: [...area.t], ...clockTicks(area.t, size.width), ticks: "outside", tickcolor: colours.planned, showline: true, linecolor: colours.planned },
      yaxis: { ...axis, type: "linear", range: [...area.x], ...stations.ticks, showgrid: false, ticks: "outside", ticklen: 13, tickcolor: "transparent" },
      yaxis2: { ...axis, type: "linear", overlaying: "y", matches: "y", side: "right", showgrid: false, range: [...area.x], ...distanceTicks(area.x, size.height), tickfont: { color: colours.planned, size: 10.5 } },
    };
  }

  return { clock, smooth, traces, shapes, stationLines, names, layout };
})();
