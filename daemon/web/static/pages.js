// Conveniences of every page. All forms work without them.
const menu = document.querySelector(".top details");

document.addEventListener("click", ({ target }) => {
  if (menu && !menu.contains(target)) menu.open = false;
  const earlier = target.closest("[data-cause]");
  if (earlier) {
    earlier.form.elements.cause.value = earlier.dataset.cause;
    earlier.form.elements.corrective_action.value = earlier.dataset.action;
  }
  if (target.matches("[data-tick-all]")) {
    for (const box of document.getElementsByName(target.dataset.tickAll)) box.checked = target.checked;
  }
});

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape" || !menu?.open) return;
  menu.open = false;
  menu.querySelector("summary").focus();
});

// After a refused entry, the keyboard goes to the reason, unless the page names the field at fault.
const refusal = document.querySelector("main [role=alert]");
if (refusal && !document.querySelector("[autofocus]")) {
  refusal.tabIndex = -1;
  refusal.focus();
}
