// Shows one row of an execution at a time. Each row of a stepper's lanes has one figure.
"use strict";
{
  /** @param {Element} root */
  const stepper = (root) => {
    /** @param {string} selector */
    const part = (selector) => /** @type {HTMLElement} */ (root.querySelector(selector));
    const lanes = part(".lanes");
    const rows = Array.from(lanes.querySelectorAll("tr")).slice(1);
    const figures = Array.from(root.querySelectorAll("figure"));
    let current = figures.findIndex((figure) => !figure.hidden);

    /** @param {number} wanted */
    const show = (wanted) => {
      figures[current].hidden = true;
      rows[current].removeAttribute("aria-current");
      current = Math.max(0, Math.min(wanted, rows.length - 1));
      figures[current].hidden = false;
      rows[current].setAttribute("aria-current", "step");
      part(".position").textContent = `${current + 1} of ${rows.length}`;
      // What led to a step says more than what follows it.
      lanes.scrollTop = rows[current].offsetTop - lanes.clientHeight * 0.75;
    };

    /** @param {KeyboardEvent} event */
    const press = (event) => {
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
    };

    rows.forEach((row, index) => row.addEventListener("click", () => show(index)));
    part(".back").addEventListener("click", () => show(current - 1));
    part(".forward").addEventListener("click", () => show(current + 1));
    show(current);
    return { root, show, press };
  };

  const steppers = Array.from(document.querySelectorAll(".stepper"), stepper);
  // The keys move the stepper that was used last.
  let active = steppers[0];
  for (const one of steppers) {
    for (const kind of ["click", "focusin"]) {
      one.root.addEventListener(kind, () => (active = one));
    }
  }
  document.addEventListener("keydown", (event) => active?.press(event));
  const asked = /^#step-(\d+)$/.exec(location.hash);
  if (asked) {
    active?.show(Number(asked[1]) - 1);
  }
}
