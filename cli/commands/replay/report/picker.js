// Runs in the report: shows the chosen frame, and marks it on the plots over time.
const choices = [...document.querySelectorAll("#picker input")];
const views = document.querySelectorAll(".frame");
const timeline = document.querySelector("#timeline");
const [first, last] = [timeline.dataset.first, timeline.dataset.last].map(Number);

function show() {
  const chosen = choices.find((choice) => choice.checked);
  views.forEach((view, at) => view.hidden = choices[at] !== chosen);
  timeline.style.setProperty("--chosen", `${100 * (chosen.value - first) / (last - first)}%`);
  const label = chosen.closest("label");
  const strip = label.parentElement;
  strip.scrollLeft = label.offsetLeft - (strip.clientWidth - label.clientWidth) / 2;
}

for (const plot of timeline.querySelectorAll(".plot")) {
  plot.addEventListener("click", ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    const distance = ({ value }) =>
      Math.abs(first + (last - first) * (clientX - left) / width - value);
    const nearest = choices.reduce((a, b) => distance(b) < distance(a) ? b : a);
    nearest.checked = true;
    nearest.focus({ preventScroll: true });
    show();
  });
}
document.querySelector("#picker").addEventListener("change", show);
show();
