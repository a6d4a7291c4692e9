// Shows one row of a bug's execution at a time. Each row of the lanes has one figure.
"use strict";
{
  /** @param {string} id */
  const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const lanes = byId("lanes");
  const rows = Array.from(lanes.querySelectorAll("tr")).slice(1);
  const figures = Array.from(byId("execution").querySelectorAll("figure"));
  let current = figures.findIndex((figure) => !figure.hidden);

  /** @param {number} wanted */
  const show = (wanted) => {
    figures[current].hidden = true;
    rows[current].removeAttribute("aria-current");
    current = Math.max(0, Math.min(wanted, rows.length - 1));
    figures[current].hidden = false;
    rows[current].setAttribute("aria-current", "step");
    byId("position").textContent = `${current + 1} of ${rows.length}`;
    lanes.scrollTop = rows[current].offsetTop - lanes.clientHeight / 2;
  };

  document.addEventListener("keydown", (event) => {
    /** @type {Record<string, number | undefined>} */
    const targets = { ArrowLeft: current - 1, ArrowRight: current + 1 };
    // Elsewhere these keys scroll the page.
    if (event.target === lanes) {
      Object.assign(targets, { ArrowUp: current - 1, ArrowDown: current + 1, Home: 0, End: rows.length });
    }
    const target = targets[event.key];
    if (target !== undefined && !(event.altKey || event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      show(target);
      figures[current].scrollIntoView({ block: "nearest" });
    }
  });
  rows.forEach((row, index) => row.addEventListener("click", () => show(index)));
  byId("back").addEventListener("click", () => show(current - 1));
  byId("forward").addEventListener("click", () => show(current + 1));
  const asked = /^#step-(\d+)$/.exec(location.hash);
  show(asked ? Number(asked[1]) - 1 : current);
}
