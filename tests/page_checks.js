// The parts of page_checks.py that run in the page. Each check returns a list of faults.
window.pageChecks = (() => {
  const describe = (element) => {
    const place = element.closest("[id]")?.id ?? "";
    const text = element.textContent.trim().replace(/\s+/g, " ").slice(0, 40);
    return `<${element.localName} class="${element.getAttribute("class") ?? ""}"> "${text}" in #${place}`;
  };
  const parentOf = (element) => element.parentElement ?? element.getRootNode().host;
  const isShown = (element) =>
    element.checkVisibility({ visibilityProperty: true, opacityProperty: true });
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];

  function* elementsOf(root) {
    for (const element of root.querySelectorAll("*")) {
      yield element;
      if (element.shadowRoot) yield* elementsOf(element.shadowRoot);
    }
  }

  function memoised(compute) {
    const known = new Map();
    return (key) => {
      if (!known.has(key)) known.set(key, compute(key));
      return known.get(key);
    };
  }

  // Red, green and blue up to 255, and opacity up to 1, from any notation of CSS.
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const parseColour = memoised((text) => {
    canvas.clearRect(0, 0, 1, 1);
    canvas.fillStyle = text;
    canvas.fillRect(0, 0, 1, 1);
    const [red, green, blue, opacity] = canvas.getImageData(0, 0, 1, 1).data;
    return [red, green, blue, opacity / 255];
  });
  const paint = (top, below) => below.map((value, k) => top[3] * top[k] + (1 - top[3]) * value);

  // As WCAG 2 defines them.
  function luminance(colour) {
    const [red, green, blue] = colour
      .map((value) => value / 255)
      .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  }
  function contrast(first, second) {
    const both = [luminance(first), luminance(second)];
    return (Math.max(...both) + 0.05) / (Math.min(...both) + 0.05);
  }

  function lowContrast() {
    // All the colours that may lie behind an element's text. A gradient adds its opaque colours.
    const backgrounds = memoised((element) => {
      if (!element) return [[255, 255, 255]];
      const style = getComputedStyle(element);
      const fill = parseColour(style.backgroundColor);
      const inherited = fill[3] === 1 ? [fill.slice(0, 3)] : backgrounds(parentOf(element));
      const stops = style.backgroundImage.match(/(rgba?|color|oklab)\([^)]*\)/g) ?? [];
      const opaque = stops.map(parseColour).filter((colour) => colour[3] === 1);
      return [...inherited.map((below) => paint(fill, below)), ...opaque.map((c) => c.slice(0, 3))];
    });
    const opacity = memoised((element) =>
      element ? getComputedStyle(element).opacity * opacity(parentOf(element)) : 1,
    );
    const faults = new Map();
    for (const element of elementsOf(document.body)) {
      const hasText = [...element.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
      const isText = hasText || element.localName === "mjx-math";
      if (!isText || element instanceof SVGElement || !isShown(element)) continue;
      if (element.closest("mjx-assistive-mml, :disabled, .visually-hidden")) continue;
      const style = getComputedStyle(element);
      const [red, green, blue, alpha] = parseColour(style.color);
      const ink = [red, green, blue, alpha * opacity(element)];
      const ratio = Math.min(...backgrounds(element).map((below) => contrast(paint(ink, below), below)));
      const size = parseFloat(style.fontSize);
      const isLarge = size >= 24 || (size >= 18.66 && style.fontWeight >= 700);
      if (ratio < (isLarge ? 3 : 4.5)) {
        const kind = `${element.localName} ${style.color} ${ratio}`;
        faults.set(kind, `contrast ${ratio.toFixed(2)}, ${style.color}: ${describe(element)}`);
      }
    }
    return [...faults.values()];
  }

  function repeatedIds() {
    const ids = all("[id]").map((element) => element.id);
    return [...new Set(ids.filter((id, k) => ids.indexOf(id) !== k))].map((id) => `repeated id: ${id}`);
  }

  function textNodes(element) {
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    const nodes = [];
    while (walker.nextNode()) nodes.push(walker.currentNode);
    return nodes;
  }

  function textBox(element) {
    const range = new Range();
    range.selectNodeContents(element);
    return range.getBoundingClientRect();
  }

  function scrollerOf(table) {
    for (let element = table; element !== document.body; element = element.parentElement) {
      const scrolls = /auto|scroll/.test(getComputedStyle(element).overflowX);
      if (scrolls && element.scrollWidth > element.clientWidth + 1) return element;
    }
    return null;
  }

  function lostFirstColumns() {
    const faults = [];
    for (const table of all("table").filter(isShown)) {
      const scroller = scrollerOf(table);
      const row = table.tBodies[0]?.rows[0];
      if (!scroller || !row) continue;
      scroller.scrollLeft = scroller.scrollWidth;
      const frame = scroller.getBoundingClientRect();
      const first = row.cells[0].getBoundingClientRect();
      if (first.left < frame.left - 1) {
        faults.push(`the first column scrolls away: ${describe(table)}`);
      } else if (parseColour(getComputedStyle(row.cells[0]).backgroundColor)[3] < 1) {
        faults.push(`other columns show through the first: ${describe(table)}`);
      } else if (first.width > 0.65 * frame.width) {
        faults.push(`the first column hides the others: ${describe(table)}`);
      }
      scroller.scrollLeft = 0;
    }
    return faults;
  }

  function crowdedCells() {
    const faults = [];
    for (const table of all("table").filter(isShown)) {
      const isCrowded = [...table.rows].slice(0, 12).some((row) => {
        const boxes = [...row.cells].filter((cell) => cell.textContent.trim()).map(textBox);
        return boxes.some((box, k) => k > 0 && box.left - boxes[k - 1].right < 5);
      });
      if (isCrowded) faults.push(`cells run together: ${describe(table)}`);
    }
    return faults;
  }

  // An element's text in the order of the page. Formulas are drawn apart, so they divide it.
  function textPieces(element) {
    const pieces = [""];
    for (const node of textNodes(element)) {
      const parent = node.parentElement;
      if (parent.closest("mjx-container, math, svg")) pieces.push("");
      else if (!parent.closest("style, script, .headerlink")) pieces[pieces.length - 1] += node.data;
    }
    return pieces.filter((piece) => piece.trim());
  }

  // What a printed copy must hold, whether it is folded on the screen or not.
  function printedContent() {
    const captionOf = (table) =>
      table.caption ?? table.closest("figure")?.querySelector(":scope > figcaption");
    return {
      tables: all("table:not([hidden] *)").map((table) => ({
        name: describe(table),
        caption: captionOf(table) ? textPieces(captionOf(table)) : [],
        head: all("thead tr", table).map(textPieces),
        rows: all("tbody tr:not([hidden])", table).map(textPieces),
      })),
      code: all("pre").flatMap((listing) => listing.textContent.split("\n")),
    };
  }

  // Under the style for print, what reaches beyond the paper or beyond a box that cuts it off.
  function cutOff() {
    const faults = [];
    for (const element of all("table, pre, img, svg, math, mjx-math").filter(isShown)) {
      if (element.closest("mjx-assistive-mml")) continue;
      const box = element.getBoundingClientRect();
      let limit = document.documentElement.clientWidth;
      for (let outer = element.parentElement; outer; outer = outer.parentElement) {
        if (getComputedStyle(outer).overflowX !== "visible") {
          limit = Math.min(limit, outer.getBoundingClientRect().right);
        }
      }
      const right = element.localName === "pre" ? box.left + element.scrollWidth : box.right;
      if (right > limit + 2) faults.push(`${Math.round(right - limit)} px too wide: ${describe(element)}`);
    }
    return faults;
  }

  return { lowContrast, repeatedIds, lostFirstColumns, crowdedCells, printedContent, cutOff };
})();
