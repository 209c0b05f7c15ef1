// Gives each Bokeh slider a name and a value that a screen reader can say. Bokeh gives it no name,
// and the number of its position as its value.
addEventListener("DOMContentLoaded", () => {
  function findHandle(root) {
    for (const element of root.querySelectorAll("*")) {
      if (element.getAttribute("role") === "slider") return element;
      const handle = element.shadowRoot && findHandle(element.shadowRoot);
      if (handle) return handle;
    }
    return null;
  }

  function describe(group) {
    const handle = findHandle(group);
    if (!handle) return setTimeout(describe, 100, group); // Bokeh has not drawn it yet
    const slider = handle.getRootNode();
    const update = () => {
      const title = slider.querySelector(".bk-slider-title");
      const value = title.textContent.replace(/: $/, "");
      if (title.textContent !== value) title.textContent = value;
      if (handle.getAttribute("aria-valuetext") !== value) handle.setAttribute("aria-valuetext", value);
    };
    handle.setAttribute("aria-label", `Slider of the figure: ${group.getAttribute("aria-label")}`);
    const changes = { subtree: true, childList: true, attributeFilter: ["aria-valuetext"] };
    new MutationObserver(update).observe(slider, changes);
    update();
  }

  document.querySelectorAll(".ot-playable > [role=group]").forEach(describe);
});
