// What is under the pointer, and what it is doing.

const hover = (() => {
  const REACH = 12, MARK_REACH = 6;

  // Of the lines through `points(item)`, which are [time, place], the nearest on screen within reach.
  function nearest(items, points, view, [left, top]) {
    let best = null, least = REACH ** 2;
    for (const item of items) {
      const path = points(item);
      for (let i = 0; i + 1 < path.length; i++) {
        const [[t, x], [nextT, nextX]] = [path[i], path[i + 1]];
        const dt = (nextT - t) * view.perSecond, dx = (nextX - x) * view.perMetre;
        const pt = left - view.left(t), px = top - view.top(x);
        const share = Math.min(1, Math.max(0, (pt * dt + px * dx) / (dt * dt + dx * dx) || 0));
        const distance = (pt - share * dt) ** 2 + (px - share * dx) ** 2;
        if (distance < least) [least, best] = [distance, { item, i, share, distance, t: t + share * (nextT - t) }];
      }
    }
    return best;
  }

  // A mark, else the nearest line: {text, train} or {text, mark}.
  function find({ shapes, trains, recorded, marks, show }, view, pointer) {
    const [left, top] = pointer, [early, late] = [left - REACH, left + REACH].map(view.time);
    const mark = marks.find(({ t, x }) => Math.hypot(view.left(t) - left, view.top(x) - top) < MARK_REACH);
    if (mark) return { mark, text: `${data.kinds[mark.kind].label} at ${labels.clock(mark.t)}\n${mark.trains.join(" and ")}` };
    const along = (lineOf) => (train) => {
      const [start, end] = lines.span(lineOf(train)), from = Math.max(start, early), to = Math.min(end, late);
      const times = Array.from({ length: to >= from ? 2 * REACH + 1 : 0 }, (_, n) => from + ((to - from) * n) / (2 * REACH));
      return times.map((time) => [time, lines.stateAt(shapes, lineOf(train), time).x]);
    };
    const plan = (train) => train.planned ?? train.actual;
    const actual = show.actual && nearest(trains, along((train) => train.actual), view, pointer);
    const near = recorded.filter(({ t }) => t[0] <= late && t.at(-1) >= early);
    const record = nearest(near, ({ t, x }) => Array.from(t, (time, i) => [time, x[i]]), view, pointer);
    if (record && !(actual?.distance < record.distance)) return told(record, ...ofRecord(record));
    if (actual) return told(actual, ...ofRun(shapes, actual));
    const planned = show.planned && nearest(trains, along(plan), view, pointer);
    return planned ? told(planned, lines.stateAt(shapes, plan(planned.item), planned.t).x, ["As planned"]) : null;
  }

  function told({ item: train, t }, place, facts) {
    const title = `${/^train\b/i.test(train.name) ? "" : "Train "}${train.name}, ${data.headings[train.direction] ?? ""}`;
    const where = `${labels.clock(t)} at ${(place / data.distance.size).toFixed(2)} ${data.distance.name}`;
    return { train, text: [title, where, ...facts].join("\n") };
  }

  function ofRecord({ item: run, i, share }) {
    const read = (values) => values[i] + share * (values[i + 1] - values[i]);
    return [read(run.x), [`Recorded ${run.day}`, ...(run.late.length ? [lateness(read(run.late))] : [])]];
  }

  function ofRun(shapes, { item: train, t }) {
    const { x, v } = lines.stateAt(shapes, train.actual, t);
    const load = latest(train.loads, t), aspect = latest(train.aspects, t);
    const facts = [`Speed: ${Math.round(v / data.speed.size)} ${data.speed.name}`];
    if (train.vehicle) facts.unshift(`Vehicle: ${train.vehicle}`);
    if (load !== undefined) facts.push(`Load: ${load.toLocaleString("en")} on board`);
    if (aspect !== undefined) facts.push(`Aspect: ${aspect}`);
    return [x, [...facts, lateness(train.planned ? behind(shapes, train, t, x) : 0)]];
  }

  // At a stop, the arrival is set against the planned arrival, and the departure likewise.
  function behind(shapes, train, time, place) {
    const [[came, left], [due, dueOut]] = [train.actual, train.planned].map((line) => lines.timesAt(shapes, line, place));
    return time - due - (left > came ? ((time - came) / (left - came)) * (dueOut - due) : 0);
  }

  // The value of a step series at a time.
  const latest = ({ t, value }, time) => value[t.findLastIndex((start) => start <= time)];

  function lateness(seconds) {
    const s = Math.round(Math.abs(seconds));
    const span = s < 120 ? `${s} s` : `${Math.floor(s / 60)} min ${s % 60} s`;
    return `Delay: ${s < 2 ? "on time" : `${span} ${seconds > 0 ? "late" : "early"}`}`;
  }

  return { find };
})();

