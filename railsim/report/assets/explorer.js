// The diagram's state, and the switches, list and pointer that change it.

(() => {
  const byId = (id) => document.getElementById(id);
  const all = (selector) => document.querySelectorAll(selector);
  const plot = byId("diagram"), tooltip = byId("tooltip"), [canvas, svg] = plot.children;
  const ROOM = 18; // Trains with fewer pixels each are drawn thinner and without dots, and then without names.
  const PAPER = { width: 680, height: 640 }; // Pixels that fit across A4 and Letter.
  const whole = () => ({ t: data.times, x: data.places });
  const state = { area: { ...whole(), t: data.window }, picked: [], size: null, printing: false, due: false };

  const chosen = (name) => document.querySelector(`input[name="${name}"]:checked`)?.value;
  const on = (name) => byId(`show-${name}`)?.checked ?? true;
  const number = () => Number(chosen("version") ?? 0);
  const version = () => data.versions[number()];

  const view = () => graph.viewOf(state.area, state.printing ? PAPER : state.size);
  const chartOf = (rows) => version().charts[rows.dataset.chart];
  const rowsView = (rows) => bars.viewOf(chartOf(rows), state.area.t, state.printing ? PAPER.width : state.size.across);

  // What the switches leave of the timetable in the hours shown.
  function scene() {
    const { t: [from, to], box } = view(), ways = { forward: on("forward"), reverse: on("reverse") };
    const during = (line) => line && line.start[0] <= to && line.end.at(-1) >= from;
    const { shapes, trains: every, marks, recorded, turns } = version(), day = byId("day")?.value;
    const trains = every.filter((train) => ways[train.direction] && (during(train.actual) || during(train.planned)));
    const wanted = (run) => (!day || run.day === day) && (!state.picked.length || state.picked.includes(run.name));
    return {
      shapes, trains,
      picked: state.picked.flatMap((name) => trains.find((train) => train.name === name) ?? []),
      marks: marks.filter(({ t, directions }) => t >= from && t <= to && directions.some((way) => ways[way])),
      turns: turns.filter(({ t, directions }) => t[0] <= to && t[1] >= from && directions.every((way) => ways[way])),
      recorded: on("recorded") ? recorded.filter((run) => ways[run.direction] && run.t[0] <= to && run.t.at(-1) >= from && wanted(run)) : [],
      show: { actual: on("actual"), planned: on("planned"), stairways: on("stairways") },
      crowding: (trains.length * ROOM) / (box.right - box.left),
    };
  }

  function draw() {
    state.due = false;
    if (!state.size && !state.printing) return;
    const seen = scene(), at = view(), ticks = labels.ticks(at);
    const ratio = state.printing ? 4 : devicePixelRatio;
    graph.paint(canvas, seen, at, ticks, ratio);
    labels.write(svg, seen, at, ticks);
    plot.style.cssText = state.printing ? `width: ${at.width}px; height: ${at.height}px` : "";
    plot.dataset.view = JSON.stringify({ ...state.area, box: at.box });
    for (const rows of all(`[data-version="${number()}"] .rows`)) {
      const frame = rowsView(rows);
      rows.style.cssText = `width: ${frame.width}px; height: ${frame.height}px`;
      bars.paint(rows, chartOf(rows), frame, state.picked, ratio);
    }
  }

  // However many things change, the diagram is drawn once for a frame.
  function redraw() {
    if (!state.due) requestAnimationFrame(draw);
    state.due = true;
  }

  function show(area) {
    const span = ([one, other]) => Math.abs(other - one);
    const sensible = (axis, least) => span(area[axis]) >= least && span(area[axis]) <= 50 * span(whole()[axis]);
    state.area = { t: sensible("t", 5) ? area.t : state.area.t, x: sensible("x", 5) ? area.x : state.area.x };
    tooltip.hidden = true;
    redraw();
  }

  function pick(names, button = null) {
    state.picked = names;
    document.querySelector('.marks [aria-pressed="true"]')?.setAttribute("aria-pressed", false);
    button?.setAttribute("aria-pressed", true);
    redraw();
  }

  const buttonOf = (mark) => document.querySelector(`[data-version="${number()}"] [data-mark="${version().marks.indexOf(mark)}"]`);

  function zoomToMark(mark) {
    const [top, bottom] = data.places;
    const reach = Math.sign(bottom - top) * Math.min(Math.abs(bottom - top) / 4, data.reach);
    show({ t: [mark.t - 480, mark.t + 480], x: [mark.x - reach, mark.x + reach] });
    for (const way of mark.directions) byId(`show-${way}`).checked = true;
    showLists();
    pick([...new Set(mark.trains)], buttonOf(mark));
    plot.scrollIntoView({ block: "nearest" });
  }

  function findTrain(name) {
    const train = version().trains.find((each) => each.name === name || each.tag === name);
    if (train) {
      const [start, end] = lines.span(train.actual), room = (end - start) / 2;
      byId(`show-${train.direction}`).checked = true;
      showLists();
      show({ ...whole(), t: [start - room, end + room] });
    }
    if (train || !name) pick(train ? [train.name] : []);
  }

  function showAll() {
    show(whole());
    byId("find").value = "";
    pick([]);
  }

  // The list beside the diagram is that of the timetable and the directions shown.
  function showLists() {
    const ways = Object.keys(data.headings).filter(on);
    for (const part of all("[data-version]")) part.hidden = Number(part.dataset.version) !== number();
    for (const item of all(".marks [data-ways]")) {
      const hidden = !ways.some((way) => item.dataset.ways.includes(way));
      if (item.hidden !== hidden) item.hidden = hidden;
    }
    for (const group of all(".marks details")) {
      const { marks } = data.versions[group.closest("[data-version]").dataset.version];
      const ours = marks.filter((mark) => mark.group === group.dataset.group);
      const count = ours.filter(({ directions }) => directions.some((way) => ways.includes(way))).length;
      const [shown, every] = [count, ours.length].map((n) => n.toLocaleString("en"));
      group.querySelector(".count").textContent = shown === every ? every : `${shown} of ${every}`;
    }
  }

  function under([left, top]) {
    const at = view();
    return at.holds(at.time(left), at.place(top)) ? hover.find(scene(), at, [left, top]) : null;
  }

  // Tell beside the pointer what `find` finds under it.
  function follow(element, at, find) {
    element.addEventListener("pointermove", (event) => {
      const found = event.buttons ? null : find(at(event));
      tooltip.hidden = !found;
      if (!found) return;
      tooltip.textContent = found.text;
      const beside = (at, room, needed) => (at + 32 + needed > room ? Math.max(at - 16 - needed, 0) : at + 16);
      tooltip.style.left = `${beside(event.clientX, innerWidth, tooltip.offsetWidth)}px`;
      tooltip.style.top = `${beside(event.clientY, innerHeight, tooltip.offsetHeight)}px`;
    });
    element.addEventListener("pointerleave", () => (tooltip.hidden = true));
    element.addEventListener("dblclick", showAll);
  }

  function choose(found) {
    const button = found?.mark && buttonOf(found.mark);
    pick(found ? [...new Set(found.mark?.trains ?? [found.train.name])] : [], button);
    if (!button) return;
    const list = button.closest(".marks");
    button.closest("details").open = true;
    list.scrollTop += button.getBoundingClientRect().top - list.getBoundingClientRect().top - 60;
  }

  const panning = () => chosen("drag") === "pan";
  follow(plot, listenForGestures(plot, { view, show, panning, click: (point) => choose(under(point)) }), under);
  for (const rows of all(".rows")) {
    const find = (point) => bars.find(chartOf(rows), rowsView(rows), point);
    const hours = { view: () => rowsView(rows), show: ({ t }) => show({ ...state.area, t }) };
    follow(rows, listenForGestures(rows, { ...hours, panning, click: (point) => choose(find(point)) }), find);
  }
  for (const input of all(".switches input:not([type=search]), .switches select")) {
    input.addEventListener("change", () => {
      if (input.name === "version" || input.name === "direction") showLists();
      if (input.name === "version") pick(state.picked);
      redraw();
    });
  }
  for (const list of all(".marks")) {
    list.addEventListener("click", ({ target }) => {
      const button = target.closest("button");
      if (button) zoomToMark(version().marks[button.dataset.mark]);
    });
  }
  byId("find").addEventListener("input", (event) => findTrain(event.target.value));
  byId("show-all").addEventListener("click", showAll);
  for (const moment of ["beforeprint", "afterprint"]) {
    addEventListener(moment, () => {
      state.printing = moment === "beforeprint";
      draw();
    });
  }
  // A hidden element, as in a tab that is not yet shown, has no size until it is.
  new ResizeObserver(() => {
    if (state.printing || !plot.clientWidth) return;
    state.size = { width: plot.clientWidth, height: plot.clientHeight, across: byId("time-space").clientWidth };
    redraw();
  }).observe(plot);
  showLists();
})();
