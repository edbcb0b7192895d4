// Turn dragging, pinching, the wheel and the keys into a new area to show, and a tap into a click.

function listenForGestures(plot, { view, panning, show, click }) {
  const SLIP = 6; // A pointer that moves fewer pixels than this has clicked, or dragged along one axis.
  const pointers = new Map(), frame = plot.querySelector(".frame");
  let began = null;

  function at(event) {
    const { left, top } = plot.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  // Show `of` with the pixel `from` moved to `to`, and magnified about it.
  function move(of, from, to, zoom = 1) {
    const source = (axis) => (pixel) => from[axis] + (pixel - to[axis]) / zoom, { left, right, top, bottom } = of.box;
    show({ t: [left, right].map(source(0)).map(of.time), x: [top, bottom].map(source(1)).map(of.place) });
  }

  function boxTo(point) {
    const { box } = began.view, [from] = began.points;
    const side = (axis, low, high) =>
      Math.abs(point[axis] - from[axis]) < 2 * SLIP ? [low, high]
        : [from[axis], Math.min(Math.max(point[axis], low), high)].sort((a, b) => a - b);
    return [side(0, box.left, box.right), side(1, box.top, box.bottom)];
  }

  const middle = ([one, other]) => [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
  const apart = ([one, other]) => Math.hypot(one[0] - other[0], one[1] - other[1]);

  plot.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    plot.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    began = { view: view(), points: [...pointers.values()], moved: pointers.size > 1 };
    frame.hidden = true;
  });

  plot.addEventListener("pointermove", (event) => {
    if (!began || !pointers.has(event.pointerId)) return;
    const points = [...pointers.set(event.pointerId, at(event)).values()], [from] = began.points, [to] = points;
    if (points.length > 1) return move(began.view, middle(began.points), middle(points), apart(points) / apart(began.points));
    if (!(began.moved ||= apart([from, to]) >= SLIP)) return;
    const { box } = began.view;
    if (from[1] > box.bottom || from[1] < box.top) return move(began.view, from, [to[0], from[1]]);
    if (from[0] < box.left || from[0] > box.right) return move(began.view, from, [from[0], to[1]]);
    if (panning()) return move(began.view, from, to);
    const [[left, right], [top, bottom]] = boxTo(to);
    Object.assign(frame.style, { left: `${left}px`, top: `${top}px`, width: `${right - left}px`, height: `${bottom - top}px` });
    frame.hidden = false;
  });

  for (const ending of ["pointerup", "pointercancel"]) {
    plot.addEventListener(ending, (event) => {
      if (began && ending === "pointerup") {
        const [across, down] = boxTo(at(event));
        if (!began.moved) click(at(event));
        else if (!frame.hidden) show({ t: across.map(began.view.time), x: down.map(began.view.place) });
      }
      pointers.clear();
      [began, frame.hidden] = [null, true];
    });
  }

  // The wheel alone scrolls the page. With Ctrl, which a pinch on a pad also sends, it zooms.
  plot.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    move(view(), at(event), at(event), Math.exp(-Math.min(Math.max(event.deltaY, -20), 20) / 100));
  }, { passive: false });

  plot.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80], "+": [0, 0, 1.5], "=": [0, 0, 1.5], "-": [0, 0, 1 / 1.5] };
    if (!steps[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const [across, down, zoom] = steps[event.key], { box } = view();
    const centre = middle([[box.left, box.top], [box.right, box.bottom]]);
    move(view(), centre, [centre[0] + across, centre[1] + down], zoom);
  });

  return at;
}

