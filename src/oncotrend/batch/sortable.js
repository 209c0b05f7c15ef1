// A heading's button sorts the overview. Cells without a value stay last.
// The tab remembers the order, so that it is the same on return from a stratum's page.
const headings = [...document.querySelectorAll("#overview th")];
const body = document.querySelector("#overview tbody");
const unsorted = [...body.rows];
const storageKey = `oncotrend order ${location.pathname}`;

function sortBy(heading, direction) {
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", direction);
  const sign = direction === "ascending" ? 1 : -1;
  const empty = (cell) => ["", "–"].includes(cell.textContent);
  const rows = [...unsorted].sort((first, second) => {
    const [a, b] = [first.cells[heading.cellIndex], second.cells[heading.cellIndex]];
    if (empty(a) || empty(b)) return empty(a) - empty(b);
    if (a.dataset.order) return sign * (a.dataset.order - b.dataset.order);
    return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  });
  body.append(...rows);
}

for (const heading of headings) {
  heading.querySelector("button").addEventListener("click", () => {
    const isAscending = heading.getAttribute("aria-sort") === "ascending";
    const direction = isAscending ? "descending" : "ascending";
    sortBy(heading, direction);
    try {
      sessionStorage.setItem(storageKey, JSON.stringify({ text: heading.textContent, direction }));
    } catch {
      // The browser allows no storage. Sorting works without it.
    }
  });
}

try {
  const saved = JSON.parse(sessionStorage.getItem(storageKey));
  const heading = headings.find((each) => each.textContent === saved?.text);
  if (heading) sortBy(heading, saved.direction);
} catch {
  // As above.
}
