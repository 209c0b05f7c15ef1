// Quotes a passage under each result of a search. `searchTexts` comes from book/finishing/search.py.
addEventListener("DOMContentLoaded", () => {
  const BEFORE = 90; // characters
  const AFTER = 150;
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const words = splitQuery(query.toLowerCase()).filter((word) => !stopwords.includes(word));
  const stems = words.map((word) => new Stemmer().stemWord(word));
  const terms = [query.toLowerCase().trim(), ...words, ...stems];

  function quote(text, start, length) {
    const before = text.slice(0, start);
    const after = text.slice(start + length);
    const match = document.createElement("span");
    match.className = "highlighted";
    match.textContent = text.slice(start, start + length);
    const passage = document.createElement("p");
    passage.className = "context";
    passage.append(before.length > BEFORE ? before.slice(-BEFORE).replace(/^\S*/, "…") : before);
    if (length) passage.append(match);
    passage.append(after.length > AFTER ? after.slice(0, AFTER).replace(/\S*$/, "…") : after);
    return passage;
  }

  function passageFor(link) {
    const [page, section] = link.getAttribute("href").split(/\.html#?/);
    const paragraphs = (searchTexts[page] ?? []).filter(([id]) => !section || id === section);
    const texts = paragraphs.map(([, text]) => text);
    for (const term of terms) {
      const text = texts.find((text) => text.toLowerCase().includes(term));
      if (text) return quote(text, text.toLowerCase().indexOf(term), term.length);
    }
    return texts.length ? quote(texts[0], 0, 0) : "";
  }

  const results = document.getElementById("search-results");
  function quoteNewResults() {
    for (const result of results.querySelectorAll("li:not(.ot-quoted)")) {
      result.classList.add("ot-quoted");
      result.append(passageFor(result.querySelector("a")));
    }
  }
  new MutationObserver(quoteNewResults).observe(results, { subtree: true, childList: true });
  quoteNewResults();
});
