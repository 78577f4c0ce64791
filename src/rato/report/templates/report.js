"use strict";
// Every row is in the page, so it reads without this script. The script adds sorting, search and folding.
const FOLDED_ROWS = 20;
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("\u0131", "i");
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

function compare(a, b, sign) {
  if (typeof a === "string") return sign * collator.compare(a, b);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b); // empty cells go last
  return sign * (a - b);
}

function enhance(box) {
  const body = box.querySelector("tbody");
  const headers = [...box.querySelectorAll("th")];
  if (headers[0].matches(".figure")) return; // its rows are of different kinds
  const rows = [...body.rows].map((element) => ({
    element,
    text: searchable([...element.querySelectorAll(".text")].map((cell) => cell.textContent).join(" ")),
  }));
  const search = make("input", { type: "search", placeholder: `Search by ${headers[0].textContent.toLowerCase()}` });
  const count = make("span", { role: "status" });
  const more = make("button", { type: "button" });
  const footer = make("p", { className: "count" });
  let unfolded = false;

  function show() {
    const terms = searchable(search.value).split(/\s+/);
    const found = rows.filter((row) => terms.every((term) => row.text.includes(term)));
    const long = found.length > 2.5 * FOLDED_ROWS;
    const shown = new Set(long && !unfolded ? found.slice(0, FOLDED_ROWS) : found);
    for (const row of rows) row.element.hidden = !shown.has(row);
    const total = found.length.toLocaleString("en");
    const matching = found.length < rows.length ? " that match" : "";
    count.textContent = found.length ? `Showing ${shown.size.toLocaleString("en")} of ${total}${matching}.` : "Nothing matches.";
    more.textContent = unfolded ? "Show fewer" : "Show all";
    more.hidden = !long;
    footer.hidden = !long && !matching;
  }

  function sort(header, column) {
    const isText = header.classList.contains("text");
    const before = header.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : isText;
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    for (const row of rows) {
      const cell = row.element.cells[column];
      row.key = isText ? cell.textContent : Number(cell.dataset.v);
    }
    rows.sort((a, b) => compare(a.key, b.key, ascending ? 1 : -1));
    body.replaceChildren();
    for (const row of rows) body.append(row.element);
    show();
  }

  headers.forEach((header, column) => {
    header.replaceChildren(make("button", { type: "button", textContent: header.textContent }));
    header.addEventListener("click", () => sort(header, column));
  });
  search.setAttribute("aria-label", search.placeholder);
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    unfolded = !unfolded;
    show();
    if (!unfolded) box.scrollIntoView({ block: "nearest" });
  });
  if (headers[0].matches(".component, .product") && rows.length > (headers[0].matches(".product") ? 10 : 1)) {
    box.prepend(search);
  }
  footer.append(count, more);
  box.append(footer);
  show();
}

document.querySelectorAll(".table").forEach(enhance);
