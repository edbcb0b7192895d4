// The platform and vehicle charts: rows of bars, over the same hours as the diagram.

const bars = (() => {
  const { colours } = data;
  const ROW = 21, TALLEST = 1500, TOP = 4, AXIS = 26; // Pixels.

  const rowHeight = (chart) => Math.min(ROW, TALLEST / (chart.rows.at(-1)[0] + 1.4));

  // A view like the diagram's, in which places are rows.
  function viewOf(chart, t, width) {
    const rows = [-0.7, chart.rows.at(-1)[0] + 0.7], left = Math.round(Math.min(labels.widest(chart.rows.map(([, label]) => label)) + 12, width * 0.45));
    const box = { left, right: Math.max(width - 20, left + 50), top: TOP, bottom: TOP + Math.round((rows[1] - rows[0]) * rowHeight(chart)) };
    return graph.within({ t, x: rows }, box, { width, height: box.bottom + AXIS });
  }

  function* seen({ bars, looks }, [from, to]) {
    for (let n = 0; n < bars.row.length; n++) {
      if (bars.start[n] > to || bars.end[n] < from) continue;
      const look = looks[bars.look[n]], middle = bars.row[n] + look.drop;
      const [train, tag] = [bars.train[n], bars.tag[n]];
      yield { start: bars.start[n], end: bars.end[n], top: middle - look.height / 2, bottom: middle + look.height / 2, look, train, tag };
    }
  }

  function paint(plot, chart, view, picked, ratio) {
    const [canvas, svg] = plot.children, { box } = view, times = labels.clockTicks(view), pen = graph.blank(canvas, view, ratio);
    pen.fillStyle = colours.grid;
    for (const { at } of times) pen.fillRect(Math.floor(at), box.top, 1, box.bottom - box.top + 5);
    for (const [row] of chart.rows) pen.fillRect(box.left, Math.floor(view.top(row)), box.right - box.left, 1);
    Object.assign(pen, { font: `11px ${getComputedStyle(document.body).fontFamily}`, textAlign: "center", textBaseline: "middle" });
    for (const bar of seen(chart, view.t)) {
      const [left, right] = [bar.start, bar.end].map((t) => Math.round(Math.min(Math.max(view.left(t), box.left), box.right)));
      const [top, bottom] = [bar.top, bar.bottom].map((row) => Math.round(view.top(row)));
      Object.assign(pen, { fillStyle: bar.look.colour, globalAlpha: picked.length && !picked.includes(bar.train) ? 0.35 : 1 });
      pen.fillRect(left, top, Math.max(right - left - (right - left > 8 && bar.tag ? 1 : 0), bar.look.layer > 1 ? 2 : 1), Math.max(bottom - top, 1));
      if (!bar.tag || bottom - top < 11 || right - left < 8 || pen.measureText(bar.tag).width + 2 > right - left) continue;
      pen.fillStyle = "#fff";
      pen.fillText(bar.tag, (left + right) / 2, (top + bottom) / 2 + 1);
    }
    pen.globalAlpha = 1;
    const every = Math.ceil(12 / view.perMetre);
    svg.replaceChildren(
      ...times.map((tick) => labels.text("time", tick.at, box.bottom + 15, tick.text, colours.ink)),
      ...chart.rows.filter((_, n) => n % every === 0).map(([row, label]) => labels.text("station", box.left - 7, view.top(row), label, colours.ink)),
    );
  }

  // The bar on top at a point: {text, train}.
  function find(chart, view, [left, top]) {
    const row = view.place(top), near = [...seen(chart, [left - 2, left + 2].map(view.time))];
    const bar = near.findLast((each) => Math.abs(row - (each.top + each.bottom) / 2) < 0.45);
    if (!bar) return null;
    const times = `${labels.clock(bar.start)} to ${labels.clock(bar.end)}`;
    return { train: { name: bar.train }, text: [bar.train, bar.look.label, times].filter(Boolean).join("\n") };
  }

  return { viewOf, paint, find };
})();

