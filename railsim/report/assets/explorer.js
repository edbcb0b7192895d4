// The diagram's state, and the switches, list and pointer that change it.

(() => {
  const byId = (id) => document.getElementById(id);
  const plot = byId("diagram"), tooltip = byId("tooltip");
  const CROWDED = 60; // More trains than this in view are drawn thinner, without dots or names.
  const PAPER = { width: 680, height: 640 }; // Pixels that fit across A4 and Letter.
  const config = {
    displayModeBar: false, scrollZoom: true, doubleClick: false, showTips: false, typesetMath: false,
  };
  const whole = () => ({ t: [...data.times], x: [...data.places] });
  const state = { area: { ...whole(), t: [...(data.window ?? data.times)] }, picked: [] };

  const chosen = (name) => document.querySelector(`input[name="${name}"]:checked`)?.value;
  const on = (name) => byId(`show-${name}`)?.checked ?? true;
  const number = () => Number(chosen("version") ?? 0);
  const version = () => data.versions[number()];
  const runs = (item) => on(item.direction);
  const pickedTrains = () =>
    state.picked.map((name) => version().trains.find((train) => train.name === name)).filter(Boolean);

  function margins() {
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = `11.5px ${getComputedStyle(document.body).fontFamily}`;
    const widest = Math.max(...data.stations.map(({ name }) => pen.measureText(name).width));
    return { l: Math.min(widest + 24, 320), r: 58, t: 8, b: 28, pad: 0 };
  }
  const margin = margins();
  const frame = () => (state.printing ? PAPER : { width: plot.clientWidth, height: plot.clientHeight });
  const size = () => ({
    width: Math.max(frame().width - margin.l - margin.r, 50),
    height: Math.max(frame().height - margin.t - margin.b, 50),
  });

  function trainsDuring([from, to]) {
    const within = ({ t }) => t[0] <= to && t.at(-1) >= from;
    return version().trains.filter(
      (train) => runs(train) && (within(train.actual) || (train.planned && within(train.planned))),
    );
  }

  function draw() {
    if (!plot.clientWidth) return;
    const show = { actual: on("actual"), planned: on("planned"), stairways: on("stairways") };
    const inView = trainsDuring(state.area.t), picked = pickedTrains().filter(runs);
    const crowding = inView.length / CROWDED;
    const [dotted, bold] = show.actual ? [inView, picked] : [[], []];
    const shapes = graph.shapes(dotted, version().marks.filter(runs), bold, crowding, state.area, size());
    // Half a screen more on each side is drawn, to be there while the reader pans.
    const [from, to] = state.area.t, near = [from - (to - from) / 2, to + (to - from) / 2];
    const traces = graph.traces(trainsDuring(near), picked, show, crowding, near, (to - from) / size().width);
    traces.unshift(graph.stationLines(state.area));
    traces.push(graph.names(crowding > 1 ? [] : inView, picked, state.area, size()));
    traces.push({ type: "scatter", x: [], y: [], yaxis: "y2" }); // An axis needs a trace to show.
    const layout = graph.layout(state.area, size(), margin, chosen("drag"), shapes);
    return Plotly.react(plot, traces, { ...layout, ...frame() }, config);
  }

  function pick(names, button = null) {
    state.picked = names;
    for (const each of document.querySelectorAll(".marks button")) {
      each.setAttribute("aria-pressed", each === button);
    }
    draw();
  }

  function zoomToMark(button) {
    const mark = version().marks[button.dataset.mark];
    const [bottom, top] = data.places;
    const reach = Math.sign(bottom - top) * Math.min(Math.abs(bottom - top) / 4, data.reach);
    state.area = { t: [mark.t - 480, mark.t + 480], x: [mark.x + reach, mark.x - reach] };
    const direction = byId(`show-${mark.direction}`);
    if (direction) direction.checked = true;
    pick([mark.leader, mark.follower], button);
    byId("time-space").scrollIntoView({ block: "nearest" });
  }

  function findTrain(name) {
    const train = version().trains.find((each) => each.name === name);
    if (train) {
      const { t } = train.actual, room = (t[t.length - 1] - t[0]) / 2;
      state.area = { ...whole(), t: [t[0] - room, t[t.length - 1] + room] };
    }
    if (train || !name) pick(train ? [name] : []);
  }

  function showAll() {
    state.area = whole();
    byId("find").value = "";
    pick([]);
  }

  function showVersion() {
    document.querySelectorAll("[data-version]").forEach((part) => {
      part.hidden = Number(part.dataset.version) !== number();
    });
    pick(state.picked);
  }

  function under(event) {
    const box = plot.getBoundingClientRect(), { width, height } = size(), { t, x } = state.area;
    const left = event.clientX - box.left - margin.l, top = event.clientY - box.top - margin.t;
    if (left < 0 || left > width || top < 0 || top > height) return null;
    const scale = { t: width / (t[1] - t[0]), x: height / (x[0] - x[1]) };
    const at = { t: t[0] + left / scale.t, x: x[1] + top / scale.x };
    const trains = trainsDuring(state.area.t);
    return (
      (on("actual") && hover.nearest(trains, (train) => train.actual, at, scale)) ||
      (on("planned") && hover.nearest(trains, (train) => train.planned ?? train.actual, at, scale))
    );
  }

  function follow(event) {
    const found = event.buttons ? null : under(event);
    tooltip.hidden = !found;
    if (!found) return;
    tooltip.textContent = hover.describe(found);
    const box = plot.getBoundingClientRect();
    const left = event.clientX - box.left, top = event.clientY - box.top;
    const beside = (at, room, needed) => (at + 16 + needed > room ? Math.max(at - 16 - needed, 0) : at + 16);
    tooltip.style.left = `${beside(left, box.width, tooltip.offsetWidth)}px`;
    tooltip.style.top = `${beside(top, box.height, tooltip.offsetHeight)}px`;
  }

  function listen() {
    plot.on("plotly_relayout", () => {
      state.area = { t: [...plot.layout.xaxis.range], x: [...plot.layout.yaxis.range] };
      draw();
    });
    plot.addEventListener("mousemove", follow);
    plot.addEventListener("mouseleave", () => (tooltip.hidden = true));
    plot.addEventListener("click", (event) => {
      if (event.detail > 1) return showAll();
      const found = under(event);
      if (found || state.picked.length) pick(found ? [found.train.name] : []);
    });
    // The wheel alone scrolls the page. With Ctrl, which a pinch also sends, it zooms.
    const passWheel = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
    plot.addEventListener("wheel", passWheel, { capture: true, passive: true });
    for (const input of document.querySelectorAll(".switches input:not([type=search])")) {
      input.addEventListener("change", input.name === "version" ? showVersion : draw);
    }
    for (const button of document.querySelectorAll(".marks button")) {
      button.addEventListener("click", () => zoomToMark(button));
    }
    byId("find").addEventListener("input", (event) => findTrain(event.target.value));
    byId("show-all").addEventListener("click", showAll);
    for (const moment of ["beforeprint", "afterprint"]) {
      addEventListener(moment, () => {
        state.printing = moment === "beforeprint";
        draw();
      });
    }
    new ResizeObserver(() => requestAnimationFrame(draw)).observe(plot);
  }

  // Plotly cannot lay out a hidden element, as in a tab that is not yet shown.
  const start = new ResizeObserver(() => {
    if (!plot.clientWidth) return;
    start.disconnect();
    draw().then(listen).then(showVersion);
  });
  start.observe(plot);
})();
