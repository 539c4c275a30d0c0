// Without this script every step is simply shown.
for (const stepper of document.querySelectorAll(".stepper")) {
  const lines = [...stepper.querySelectorAll(".policy li")];
  const last = lines.length - 1;
  let current = last;

  function move(name) {
    const target = { first: 0, back: current - 1, next: current === last ? 0 : current + 1, last }[name];
    current = Math.max(0, target);
    const line = lines[current];
    lines.forEach((other, index) => {
      other.classList.toggle("later", index > current);
      other.removeAttribute("aria-current");
    });
    line.setAttribute("aria-current", "step");
    // The rival keeps pace, interview for interview.
    for (const rival of stepper.querySelectorAll(".rival li")) {
      const ahead = Number(rival.dataset.interviews) > Number(line.dataset.interviews);
      rival.classList.toggle("later", ahead && current < last);
    }
    stepper.querySelector("output").textContent =
      `Step ${current + 1} of ${lines.length}: ${line.textContent}. ${line.dataset.state}`;
  }

  stepper.querySelector(".controls").hidden = false;
  for (const button of stepper.querySelectorAll("button")) {
    button.addEventListener("click", () => move(button.dataset.move));
  }
  stepper.addEventListener("keydown", (event) => {
    const name = { ArrowLeft: "back", ArrowRight: "next", Home: "first", End: "last" }[event.key];
    if (name && !event.altKey && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      move(name);
    }
  });
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
