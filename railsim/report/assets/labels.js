// The diagram's text: clock times, stations, distances and trains' names. It is SVG, over the canvas.

const labels = (() => {
  const { colours } = data;
  const HEIGHT = 12;
  const two = (n) => String(n).padStart(2, "0");

  function clock(seconds) {
    const s = Math.round(Math.abs(seconds));
    const sign = seconds <= -0.5 ? "-" : "";
    return `${sign}${two(Math.floor(s / 3600))}:${two(Math.floor(s / 60) % 60)}:${two(s % 60)}`;
  }

  function multiples(step, ends) {
    const found = [];
    for (let n = Math.ceil(Math.min(...ends) / step); n * step <= Math.max(...ends); n++) found.push(n * step);
    return found;
  }

  function clockTicks(view) {
    const least = 75 / view.perSecond;
    const step = data.clock_steps.find((s) => s >= least) ?? Math.ceil(least / 86400) * 86400;
    return multiples(step, view.t).map((t) => ({ at: view.left(t), text: clock(t).slice(0, step < 60 ? undefined : -3) }));
  }

  // Stations come in order of importance. A name may move a little to clear its neighbours, and
  // is left out if that is not enough.
  function stationTicks(view) {
    const pushes = (ticks, way) => {
      let free = -Infinity;
      return ticks.map(({ place }) => (free = Math.max(way * place, free + HEIGHT)) - way * place);
    };
    let named = [];
    for (const { name, x } of data.stations.filter(({ x }) => view.holds(view.t[0], x))) {
      const trial = [...named, { text: name, place: view.top(x) }].sort((a, b) => a.place - b.place);
      if (Math.max(...pushes(trial, 1)) <= 2 * data.nudge * HEIGHT) named = trial;
    }
    const down = pushes(named, 1), up = pushes([...named].reverse(), -1).reverse();
    return named.map((tick, i) => ({ ...tick, at: tick.place + (down[i] - up[i]) / 2 }));
  }

  function distanceTicks(view) {
    const { name, size } = data.distance, least = 45 / Math.abs(view.perMetre) / size;
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((n) => n * power).find((s) => s >= least);
    return multiples(step, view.x.map((x) => x / size)).map((x) => ({ at: view.top(x * size), text: `${+x.toPrecision(8)} ${name}` }));
  }

  // Where a train first comes into view, if it does.
  function entering(shapes, line, view) {
    const [start, end] = lines.span(line), first = Math.max(start, view.t[0]);
    const { x } = lines.stateAt(shapes, line, first);
    if (view.holds(first, x)) return first <= end && { t: first, x };
    const edge = Math.abs(x - view.x[0]) < Math.abs(x - view.x[1]) ? view.x[0] : view.x[1];
    const [t] = lines.timesAt(shapes, line, edge);
    return t > first + 0.02 && t < Math.min(end, view.t[1]) && { t, x: edge };
  }

  // Each train is named where it first comes into view, if there is room.
  function names({ shapes, trains, picked, crowding }, view) {
    const others = crowding > 2 ? [] : trains.filter((each) => !picked.includes(each));
    const { box } = view, named = [];
    for (const train of [...picked, ...others.sort((a, b) => a.aside - b.aside)]) {
      const entry = entering(shapes, train.actual, view);
      if (!entry) continue;
      const left = view.left(entry.t) + 5, right = left + train.tag.length * 7;
      const fits = (middle) =>
        middle > box.top + 6 && middle < box.bottom - 6 && right < box.right &&
        !named.some((other) => Math.abs(other.middle - middle) < 13 && left < other.right + 6 && other.left < right + 6);
      const middle = (train.direction === "forward" ? [-9, 9] : [9, -9]).map((off) => view.top(entry.x) + off).find(fits);
      const colour = colours.picked[picked.indexOf(train)] ?? (picked.length || train.aside ? colours.planned : colours.ink);
      if (middle !== undefined) named.push({ left, right, middle, colour, text: train.tag });
    }
    return named;
  }

  function text(kind, x, y, words, fill) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", "text");
    for (const [name, value] of Object.entries({ class: kind, x, y, fill })) element.setAttribute(name, value);
    element.textContent = words;
    return element;
  }

  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `11.5px ${getComputedStyle(document.body).fontFamily}`;
  const widest = (texts) => Math.min(Math.max(...texts.map((each) => ruler.measureText(each).width)), 320);

  function write(svg, scene, view, ticks) {
    const { box } = view;
    svg.replaceChildren(
      ...ticks.times.map((tick) => text("time", tick.at, box.bottom + 15, tick.text, colours.ink)),
      ...ticks.stations.map((tick) => text("station", box.left - 15, tick.at, tick.text, colours.ink)),
      ...distanceTicks(view).map((tick) => text("distance", view.strip.right + 4, tick.at, tick.text, colours.planned)),
      ...names(scene, view).map((name) => text("train", name.left, name.middle, name.text, name.colour)),
      text("strip", (view.strip.left + view.strip.right) / 2, box.top - 7, "Track", colours.planned),
    );
  }

  return { clock, clockTicks, text, widest, write, ticks: (view) => ({ times: clockTicks(view), stations: stationTicks(view) }) };
})();

