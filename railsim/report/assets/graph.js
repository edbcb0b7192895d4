// Paint the time-space diagram. A canvas draws a day's trains in a fraction of the time that SVG takes.

const graph = (() => {
  const { colours, strip } = data;
  const LANE = 9, RAMP = 6, SHORTEST = 12; // Pixels of the track strip.
  const NAMES = labels.widest(data.stations.map(({ name }) => name));
  const TURN = 11, PALE = 0.3;

  // The diagram's view in a frame of pixels, with the stations' names at its left and the strip at its right.
  function viewOf(area, { width, height }) {
    const wide = (strip.lanes[1] - strip.lanes[0]) * LANE, left = Math.round(Math.min(NAMES + 20, width * 0.4));
    const box = { left, right: Math.max(width - wide - 62, left + 50), top: 14, bottom: Math.max(height - 26, 64) };
    return within(area, box, { width, height, strip: { left: box.right + 6, right: box.right + 6 + wide } });
  }

  // The hours `t` and places `x`, top first, as they lie in a box of pixels.
  function within({ t, x }, box, frame) {
    const perSecond = (box.right - box.left) / (t[1] - t[0]), perMetre = (box.bottom - box.top) / (x[1] - x[0]);
    return {
      ...frame, t, x, box, perSecond, perMetre,
      left: (time) => box.left + (time - t[0]) * perSecond,
      top: (place) => box.top + (place - x[0]) * perMetre,
      time: (pixel) => t[0] + (pixel - box.left) / perSecond,
      place: (pixel) => x[0] + (pixel - box.top) / perMetre,
      holds: (time, place) => time >= t[0] && time <= t[1] && (place - x[0]) * (place - x[1]) <= 0,
    };
  }

  // A path for each item, since one long path is far slower. So is a line over a pixel wide.
  function stroke(pen, items, trace, { colour, width = 1, alpha = 1, dash = [] }) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    pen.setLineDash(dash);
    for (const item of items) {
      pen.beginPath();
      trace(item);
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  const through = (pen) => (points) => points.forEach(([left, top]) => pen.lineTo(left, top));
  const sharp = (pixel) => Math.floor(pixel) + 0.5;

  function clipped(pen, { left, right }, { top, bottom }, paint) {
    pen.save();
    pen.beginPath();
    pen.rect(left, top, Math.round(right - left), bottom - top);
    pen.clip();
    paint();
    pen.restore();
  }

  function grid(pen, view, ticks) {
    const { box } = view, inView = data.stations.filter(({ x }) => view.holds(view.t[0], x));
    pen.fillStyle = colours.single;
    for (const ends of strip.single) {
      const [one, other] = ends.map(view.top).sort((a, b) => a - b);
      const top = Math.max(one + 2, box.top), bottom = Math.min(other - 2, box.bottom);
      if (bottom > top) pen.fillRect(box.left, top, box.right - box.left, bottom - top);
    }
    const across = inView.map(({ x }) => [box.left, view.strip.right].map((left) => [left, sharp(view.top(x))]));
    const upright = (from, to) => ticks.times.map(({ at }) => [from, to].map((top) => [sharp(at), top]));
    stroke(pen, [...across, ...upright(box.top, box.bottom)], through(pen), { colour: colours.grid });
    const leaders = ticks.stations.map(({ at, place }) => [[box.left - 12, at], [box.left, place]]);
    const base = [box.left, box.right].map((left) => [left, sharp(box.bottom)]);
    stroke(pen, [base, ...upright(box.bottom, box.bottom + 5), ...leaders], through(pen), { colour: colours.planned });
  }

  function tracks(pen, view) {
    const left = (lane) => view.strip.left + (lane - strip.lanes[0]) * LANE, way = Math.sign(view.perMetre);
    for (const { lane, low, high, joins, colour } of strip.pieces) {
      const [before, after] = joins.map((other) => way * (other !== lane));
      const spare = Math.max(SHORTEST - (high - low) * Math.abs(view.perMetre), 0) / (Math.abs(before + after) || 1);
      const [from, to] = [view.top(low) - spare * before, view.top(high) + spare * after];
      const points = [[left(joins[0]), from - RAMP * before], [left(lane), from], [left(lane), to], [left(joins[1]), to + RAMP * after]];
      stroke(pen, [points], through(pen), { colour, width: 2 });
    }
    const branches = strip.branches.map(({ position, lane, side }) =>
      [[left(lane), view.top(position)], [left(strip.lanes[+(side > 0)]), view.top(position) + 4 * way * RAMP]]);
    stroke(pen, branches, through(pen), { colour: colours.branch, width: 2 });
  }

  // A bar for each block, or for a few where they are thinner than `least` pixels. Bars of whole
  // pixels are quick to fill. Where two stairways overlap the shade deepens. Single track that a
  // train holds is framed.
  function stairway(pen, { edges, needed, freed, earlier, single }, view, least) {
    const { left, top } = view;
    const boxes = (values, paint) => {
      for (let n = 0; n < values.length; n += 4) {
        const [early, late, near, far] = [left(values[n]), left(values[n + 1]), top(values[n + 2]), top(values[n + 3])].map(Math.round);
        paint(early, near, late - early, far - near);
      }
    };
    boxes(earlier, (...box) => pen.fillRect(...box));
    boxes(single, (x, y, ...size) => pen.strokeRect(x + 0.5, y + 0.5, ...size));
    for (let n = 0, next; n < needed.length; n = next) {
      const from = Math.round(top(edges[n]));
      for (next = n + 1; next < needed.length && Math.abs(top(edges[next]) - from) < least; ) next++;
      const middle = (n + next - 1) >> 1, early = Math.round(left(needed[middle]));
      if (freed[middle] < view.t[0] || needed[middle] > view.t[1]) continue;
      pen.fillRect(early, from, Math.max(Math.round(left(freed[middle])) - early, 1), Math.round(top(edges[next])) - from);
    }
  }

  // One picture of each kind, stamped wherever it is needed.
  const stamps = new Map();
  function stamp(pen, points, view, look) {
    const { outline, radius, fill, edge } = look, ratio = pen.getTransform().a, reach = Math.ceil(radius * 1.5 + 2);
    const key = JSON.stringify([look, ratio]);
    if (!stamps.has(key)) {
      const side = Math.ceil(2 * reach * ratio), picture = Object.assign(document.createElement("canvas"), { width: side, height: side });
      const brush = Object.assign(picture.getContext("2d"), { fillStyle: fill, strokeStyle: edge ?? "transparent", lineWidth: 1.4 });
      brush.setTransform(ratio, 0, 0, ratio, side / 2, side / 2);
      if (outline) outline.forEach(([x, y]) => brush.lineTo(x * radius, -y * radius));
      else brush.arc(0, 0, radius, 0, 7);
      brush.closePath();
      brush.fill();
      brush.stroke();
      stamps.set(key, picture);
    }
    const picture = stamps.get(key), side = picture.width / ratio, done = new Set();
    for (const { t, x } of points) {
      if (!view.holds(t, x)) continue;
      const left = Math.round((view.left(t) - side / 2) * ratio), top = Math.round((view.top(x) - side / 2) * ratio);
      if (done.size < done.add(left * 1e5 + top).size) pen.drawImage(picture, left / ratio, top / ratio, side, side);
    }
  }

  function marks(pen, { marks, crowding }, view) {
    const radius = crowding > 3 ? 3.5 : crowding > 1 ? 5 : 8;
    for (const [group, edge] of Object.entries(colours.groups).reverse()) {
      for (const [kind, { outline, fault }] of Object.entries(data.kinds)) {
        const alike = marks.filter((mark) => mark.kind === kind && mark.group === group);
        if (alike.length) stamp(pen, alike, view, { outline, radius, edge, fill: fault ? edge + "55" : "#fff" });
      }
    }
  }

  // Marks go under the trains' lines, so that they never hide what happened, and stops over them.
  function trains(pen, scene, view) {
    const { shapes, picked, show, crowding } = scene, crowded = crowding > 1;
    const others = scene.trains.filter((train) => !picked.includes(train));
    const pale = (train) => train.aside || picked.length > 0;
    const shades = [[PALE, others.filter(pale)], [1, others.filter((train) => !pale(train))]];
    const width = crowded ? Math.min(Math.max(1.6 / Math.sqrt(crowding), 0.4), 1) / (pen.getTransform().a > 1 ? 2 : 1) : 1.6;
    const trace = (line) => lines.trace(pen, shapes, line, view), own = (train) => trace(train.actual);
    const dots = (group, fill, radius) =>
      stamp(pen, group.flatMap(({ stops }) => Array.from(stops.t, (t, i) => ({ t, x: stops.x[i] }))), view, { fill, radius });

    for (const [n, train] of show.stairways ? (picked.length ? picked : others).entries() : []) {
      const colour = picked.length ? colours.picked[n] : colours.directions[train.direction];
      Object.assign(pen, { fillStyle: colour + "30", strokeStyle: colour + "90", lineWidth: 1 });
      stairway(pen, train.stairway, view, crowded ? Math.min(1.5 / view.perSecond / 10, 10) : 1);
    }
    marks(pen, scene, view);
    // An arc beyond the station joins an arrival to the departure that its unit forms.
    const arc = ({ t, x, directions }) => {
      const [came, left] = t.map(view.left), rise = view.top(x) + (directions[0] === "forward" ? TURN : -TURN);
      pen.moveTo(came, view.top(x));
      pen.bezierCurveTo(came, rise, left, rise, left, view.top(x));
    };
    stroke(pen, show.actual ? scene.turns : [], arc, { colour: colours.groups.apart, width: Math.min(width, 1), alpha: 0.8 });
    if (show.planned) {
      const dash = crowded ? [] : [4, 3]; // Dashes are slow to draw, and unseen in a crowd.
      for (const [alpha, group] of shades) {
        const plans = group.map((train) => train.planned ?? (show.actual ? null : train.actual)).filter(Boolean);
        stroke(pen, plans, trace, { colour: colours.planned, width: Math.min(width * 0.75, 1), dash, alpha });
      }
    }
    for (const [direction, colour] of show.actual ? Object.entries(colours.directions) : []) {
      for (const [alpha, both] of shades) {
        const group = both.filter((train) => train.direction === direction);
        stroke(pen, group, own, { colour, width, alpha });
        if (!crowded && alpha === 1) dots(group, colour, 2.3);
      }
    }
    const alpha = Math.max(new Set(scene.recorded.map((run) => run.day)).size ** -0.5, 0.25);
    const joined = ({ t, x }) => t.forEach((time, i) => pen.lineTo(view.left(time), view.top(x[i])));
    stroke(pen, scene.recorded, joined, { colour: colours.recorded, alpha });
    picked.forEach((train, n) => {
      const colour = colours.picked[n];
      if (show.planned && train.planned) stroke(pen, [train.planned], trace, { colour, width: 1.5, dash: [5, 4] });
      if (!show.actual) return;
      stroke(pen, [train], own, { colour, width: 3 });
      dots([train], colour, 3.8);
    });
  }

  // `ratio` is the canvas's dots to a pixel of the page.
  function blank(canvas, view, ratio) {
    const [width, height] = [view.width, view.height].map((pixels) => Math.round(pixels * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = Object.assign(canvas.getContext("2d", { alpha: false }), { fillStyle: "#fff", lineJoin: "bevel" });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.fillRect(0, 0, view.width + 1, view.height + 1);
    return pen;
  }

  function paint(canvas, scene, view, ticks, ratio) {
    const pen = blank(canvas, view, ratio);
    grid(pen, view, ticks);
    clipped(pen, view.strip, view.box, () => tracks(pen, view));
    clipped(pen, view.box, view.box, () => trains(pen, scene, view));
  }

  return { viewOf, within, blank, paint };
})();

