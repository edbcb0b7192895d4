// On paper the assumptions are unfolded, and a timetable is cut into sheets that each name the stations.

addEventListener("beforeprint", () => {
  document.querySelector(".assumptions")?.setAttribute("open", "");
  for (const paper of document.querySelectorAll(".paper:empty")) {
    const { rows } = paper.previousElementSibling.querySelector("table"), step = Number(paper.dataset.trains);
    const cells = Array.from(rows, (row) => [...row.cells]);
    for (let start = 1; start < cells[0].length; start += step) {
      const sheet = paper.appendChild(Object.assign(document.createElement("table"), { className: "grid" }));
      const [head, body] = [sheet.createTHead(), sheet.createTBody()];
      cells.forEach((row, n) =>
        (n ? body : head).insertRow().append(...[row[0], ...row.slice(start, start + step)].map((cell) => cell.cloneNode(true))));
    }
    paper.previousElementSibling.classList.add("screen");
  }
});
