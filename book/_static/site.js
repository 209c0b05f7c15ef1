// Downloads from disk, and printing.

// From disk, a link's file is saved by way of the script beside it: see book/finishing/downloads.py.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[download]");
  if (link?.protocol !== "file:") return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${link.href}.js`;
  script.dataset.name = link.download || decodeURIComponent(link.pathname.split("/").pop());
  script.onerror = () => location.assign(link.href);
  document.head.append(script);
});

function saveDownload(text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = document.currentScript.dataset.name;
  link.click();
}

// Paper is white, and nothing on it can be unfolded or scrolled.
(() => {
  const root = document.documentElement;
  let screenState = null;
  addEventListener("beforeprint", () => {
    if (screenState) return;
    const folded = [...document.querySelectorAll("article details:not([open])")];
    screenState = { theme: root.dataset.theme, folded };
    root.dataset.theme = "light";
    folded.forEach((part) => { part.open = true; });
    // With these widths, site.css scales down what would be wider than the sheet.
    for (const equation of document.querySelectorAll("div.math")) {
      const width = equation.querySelector("mjx-math")?.offsetWidth;
      const ems = width / parseFloat(getComputedStyle(equation).fontSize);
      if (width) equation.style.setProperty("--ot-ems", ems);
    }
    for (const plot of document.querySelectorAll(".ot-playable > div")) {
      plot.style.setProperty("--ot-pixels", plot.offsetWidth);
    }
  });
  addEventListener("afterprint", () => {
    if (!screenState) return;
    root.dataset.theme = screenState.theme;
    screenState.folded.forEach((part) => { part.open = false; });
    screenState = null;
  });
})();
