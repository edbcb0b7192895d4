// Where a train is at any time. Its line is a row of shapes, as train_lines.py makes them.

const lines = (() => {
  // The last index from `low` up to `high` whose value is no more than `value`; else `low`.
  function locate(values, value, low = 0, high = values.length) {
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (values[middle] <= value) low = middle;
      else high = middle;
    }
    return low;
  }

  // Points are joined by constant acceleration.
  function stateAt({ bounds, t, x, v }, line, time) {
    const n = locate(line.start, time), first = bounds[line.shapes[n]], last = bounds[line.shapes[n] + 1] - 1;
    const stretch = (line.end[n] - line.start[n]) / t[last] || 1;
    const since = Math.max(time - line.start[n], 0) / stretch, i = locate(t, since, first, last + 1);
    const next = i < last ? i + 1 : bounds[line.shapes[n + 1] ?? -1];
    if (next === undefined) return { x: x[i], v: v[i] };
    const share = i < last ? (since - t[i]) / (t[next] - t[i]) : (time - line.end[n]) / (line.start[n + 1] - line.end[n]) || 0;
    const speed = v[i] + share * (v[next] - v[i]), both = v[i] + v[next];
    return { x: x[i] + (x[next] - x[i]) * (both ? (share * (v[i] + speed)) / both : share), v: speed / stretch };
  }

  // When a train reaches a place, and when it leaves it.
  function timesAt(shapes, line, place) {
    const [start, end] = span(line), at = (time) => stateAt(shapes, line, time).x;
    const way = Math.sign(at(end) - at(start));
    return [-0.05, 0.05].map((beyond) => {
      let [early, late] = [start, end];
      while (late - early > 0.01) {
        const middle = (early + late) / 2;
        if ((at(middle) - place) * way < beyond) early = middle;
        else late = middle;
      }
      return late;
    });
  }

  const span = (line) => [line.start[0], line.end.at(-1)];

  // Add the part of a line that is in `view` to the pen's path. A bend too small to see is left out.
  function trace(pen, { bounds, bends, t, x, v }, { shapes, start, end }, view) {
    const { left, top, perSecond, perMetre } = view;
    let n = locate(start, view.t[0]);
    pen.moveTo(left(start[n]), top(x[bounds[shapes[n]]]));
    for (let reached = -Infinity; n < shapes.length && reached <= view.t[1]; reached = end[n++]) {
      const first = bounds[shapes[n]], last = bounds[shapes[n] + 1] - 1;
      const from = left(start[n]), across = (end[n] - start[n]) * perSecond, down = Math.abs((x[last] - x[first]) * perMetre);
      if ((start[n] - reached) * perSecond > 0.5) pen.lineTo(from, top(x[first]));
      if (bends[shapes[n]] * across * down > 0.5 * Math.sqrt(across * across + down * down)) {
        const rate = across / t[last];
        for (let i = first + 1, drawn = from; i <= last; i++) {
          const at = from + t[i] * rate, wide = (t[i] - t[i - 1]) * rate, both = v[i - 1] + v[i];
          if (wide > 4 && v[i - 1] !== v[i]) {
            pen.lineTo(at - wide, top(x[i - 1]));
            pen.quadraticCurveTo(at - wide / 2, top(x[i - 1] + ((x[i] - x[i - 1]) * v[i - 1]) / both), at, top(x[i]));
          } else if (at - drawn > 1 || i === last) pen.lineTo(at, top(x[i]));
          else continue;
          drawn = at;
        }
      } else pen.lineTo(from + across, top(x[last]));
    }
  }

  return { locate, stateAt, timesAt, span, trace };
})();

