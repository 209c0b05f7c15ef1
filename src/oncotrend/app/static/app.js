// Sends the user's actions and files to the server, and keeps their place when a part is redrawn.
//
// Only what the user does is sent. Shiny's own inputs also report their first values, by which
// a second tab would undo the choices of the first.
"use strict";

const limits = document.querySelector("main").dataset;
const connected = new Promise((resolve) => $(document).one("shiny:sessioninitialized", resolve));

async function send(action) {
  await connected;
  Shiny.setInputValue("action", action, { priority: "event" });
}

function sendFrom(element) {
  const { id, value, checked } = element;
  send({ name: element.dataset.action, role: element.dataset.role, id, value, checked });
}

// A line of text is sent when it is left, or on Enter, if it has changed.
function sendText(element) {
  if (element.matches("input[type=text][data-action]") && element.value !== element.defaultValue) {
    element.defaultValue = element.value;
    sendFrom(element);
  }
}

async function upload(role, files) {
  if (files.length === 0) return;
  const state = document.querySelector(`[data-drop=${role}] .upload-state`);
  const names = [];
  state.classList.remove("refused");
  try {
    for (const file of files) {
      if (file.size > Number(limits.maxBytes)) throw new Error(`${file.name}: ${limits.tooLarge}`);
      state.textContent = `Copying ${file.name}…`;
      const address = `upload/${role}?name=${encodeURIComponent(file.name)}`;
      const response = await fetch(address, { method: "PUT", body: file }).catch(() => {
        throw new Error(`${file.name}: cannot be copied. Is it a folder, or has the page ended?`);
      });
      const answer = await response.text();
      if (!response.ok) throw new Error(answer);
      names.push(answer);
    }
    state.textContent = "";
    send({ name: "uploaded", role, files: names });
  } catch (error) {
    state.classList.add("refused");
    state.textContent = error.message;
  }
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-action]");
  if (button && button.getAttribute("aria-disabled") !== "true") sendFrom(button);
});

document.addEventListener("change", ({ target }) => {
  if (target.dataset.upload) {
    upload(target.dataset.upload, [...target.files]);
    target.value = ""; // so that the same file can be chosen again, after it was corrected
  } else if (target.type === "text") {
    if (!isRedrawing) sendText(target);
  } else if (target.dataset.action) {
    sendFrom(target);
  }
});

document.addEventListener("focusout", ({ target }) => {
  if (!isRedrawing) sendText(target);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter") sendText(event.target);
});

// A file that misses the boxes is taken as the counts. The browser would leave the page for it.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (event.dataTransfer.files.length === 0) return;
  event.preventDefault();
  const role = event.target.closest("[data-drop]")?.dataset.drop ?? "data";
  upload(role, [...event.dataTransfer.files]);
});

// Before a part is redrawn, note its unfolded groups, the focus, and any text being typed.
let isRedrawing = false;

$(document).on("shiny:value", ({ target: part }) => {
  const unfolded = [...part.querySelectorAll("details[open]")].map((details) => details.id);
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const isTyping = focused?.type === "text" && focused.value !== focused.defaultValue;
  if (!focused && unfolded.length === 0) return;
  if (focused) isRedrawing = true;
  const observer = new MutationObserver(() => {
    if (focused?.isConnected) return;
    observer.disconnect();
    for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
    if (!focused) return;
    isRedrawing = false;
    const successor = document.getElementById(focused.id);
    if (isTyping && successor) successor.value = focused.value;
    successor?.focus({ preventScroll: true });
    if (successor?.type === "text") {
      successor.setSelectionRange(focused.selectionStart, focused.selectionEnd);
    }
  });
  observer.observe(part, { childList: true });
});

$(document).on("shiny:disconnected", () => {
  document.getElementById("disconnected").hidden = false;
});
