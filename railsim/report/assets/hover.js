// What the train under the pointer is doing. Values are read between the points of its line.

const hover = (() => {
  const REACH = 12;

  // The point of any path that is nearest on screen, within reach. `scale` is pixels per unit.
  function nearest(trains, pathOf, at, scale) {
    const slack = REACH / scale.t;
    let best = null, least = REACH ** 2;
    for (const train of trains) {
      const times = pathOf(train).t;
      if (times[0] > at.t + slack || times.at(-1) < at.t - slack) continue;
      const path = graph.smooth(pathOf(train)), { t, x } = path;
      for (let i = 0; i + 1 < t.length && t[i] <= at.t + slack; i++) {
        const dt = (t[i + 1] - t[i]) * scale.t, dx = (x[i + 1] - x[i]) * scale.x;
        const pt = (at.t - t[i]) * scale.t, px = (at.x - x[i]) * scale.x;
        const share = Math.min(1, Math.max(0, (pt * dt + px * dx) / (dt * dt + dx * dx) || 0));
        const distance = (pt - share * dt) ** 2 + (px - share * dx) ** 2;
        if (distance < least) [least, best] = [distance, { train, path, i, share }];
      }
    }
    return best;
  }

  // The value of a step series at a time.
  const latest = ({ t, value }, time) => value[t.findLastIndex((start) => start <= time)];

  function lateness(seconds) {
    const s = Math.round(Math.abs(seconds));
    if (s < 2) return "on time";
    const span = s < 120 ? `${s} s` : `${Math.floor(s / 60)} min ${s % 60} s`;
    return `${span} ${seconds > 0 ? "late" : "early"}`;
  }

  function describe({ train, path, i, share }) {
    const read = (values) => values[i] + share * (values[i + 1] - values[i]);
    const time = read(path.t), place = read(path.x);
    const rows = [
      `${/^train\b/i.test(train.name) ? "" : "Train "}${train.name}, ${data.headings[train.direction]}`,
      `${graph.clock(time)} at ${place.toFixed(2)} ${data.distance}`,
    ];
    if (path !== train.actual.smooth) return [...rows, "As planned"].join("\n");
    const load = latest(train.loads, time), aspect = latest(train.aspects, time);
    rows.push(`Speed: ${Math.round(read(path.v))} ${data.speed}`);
    if (load !== undefined) rows.push(`Load: ${load.toLocaleString("en")} on board`);
    if (aspect !== undefined) rows.push(`Aspect: ${aspect}`);
    rows.push(`Delay: ${lateness(path.late ? read(path.late) : 0)}`);
    return rows.join("\n");
  }

  return { nearest, describe };
})();
