// A heading's button sorts the overview. Cells without a value stay last.
document.querySelectorAll("#overview th").forEach((heading, column, headings) => {
  heading.querySelector("button").addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const empty = (cell) => ["", "–"].includes(cell.textContent);
    const rows = [...body.rows].sort((first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      if (empty(a) || empty(b)) return empty(a) - empty(b);
      if (a.dataset.order) return sign * (a.dataset.order - b.dataset.order);
      return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
    });
    body.append(...rows);
  });
});
