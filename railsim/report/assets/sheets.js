// On paper a timetable is cut into sheets of so many trains, each with the stations' names.

addEventListener("beforeprint", () => {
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
