"use strict";

const DAY_MS = 86400000;
const AXIS = {
  gridcolor: "#eceff2",
  linecolor: "#c5ccd4",
  zerolinecolor: "#c5ccd4",
  automargin: true,
  title: { standoff: 8 },
};
const STYLE = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3b4655" },
  margin: { l: 52, r: 12, t: 8, b: 28 },
  xaxis: AXIS,
  yaxis: AXIS,
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  hoverlabel: { namelength: -1 },
  // On a touch screen a drag must scroll the page. The buttons and the slider zoom there.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Times stay text on the home's own clock: Plotly would move numbers into the reader's zone.
const toStamp = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ");
const toMs = (stamp) => {
  const [year, month, day = 1, hour = 0, minute = 0, second = 0] = stamp.split(/[-: ]/).map(Number);
  return Date.UTC(year, month - 1, day, hour, minute, second);
};
const expand = (runs) =>
  runs.flatMap(([first, step, count]) =>
    Array.from({ length: count }, (_, at) => toStamp(first + at * step)),
  );

const drawnOn = (timeline) =>
  [...document.querySelectorAll(".chart.js-plotly-plot")].filter(
    (chart) => chart.dataset.timeline === timeline,
  );

function showSpan(timeline, range) {
  for (const chart of drawnOn(timeline)) {
    if (String(chart.layout.xaxis.range) !== String(range)) {
      // Unlike relayout, update does not fire the event that led here.
      Plotly.update(chart, {}, { "xaxis.range": [...range] });
    }
  }
}

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  for (const trace of data) {
    if (trace.x?.runs) trace.x = expand(trace.x.runs);
  }
  const { timeline } = chart.dataset;
  const [sibling] = timeline ? drawnOn(timeline) : [];
  if (sibling) layout.xaxis.range = [...sibling.layout.xaxis.range];
  await Plotly.newPlot(chart, data, { template: { layout: STYLE }, ...layout }, CONFIG);
  if (timeline) chart.on("plotly_relayout", () => showSpan(timeline, chart.layout.xaxis.range));
}

async function drawVisible() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.offsetParent === null) continue;
    await (chart.data ? Plotly.Plots.resize(chart) : draw(chart));
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}

function zoom(timeline, { days, move }) {
  const [chart] = drawnOn(timeline);
  if (!chart) return;
  const [from, to] = chart.layout.xaxis.range.map(toMs);
  const [first, last] = chart.layout.meta.whole.map(toMs);
  const span = Math.min(days ? days * DAY_MS : to - from, last - first);
  const wanted = move ? from + move * span : (from + to - span) / 2;
  const start = Math.max(first, Math.min(wanted, last - span));
  showSpan(timeline, [toStamp(start), toStamp(start + span)]);
}

function sortBy(head) {
  const body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[head.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replaceAll(",", ""));
  const order = head.classList.contains("n")
    ? (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b))
    : (a, b) => sign * text(a).localeCompare(text(b), "en", { numeric: true });
  body.append(...[...body.rows].sort(order));
}

document.addEventListener("click", ({ target }) => {
  if (target.matches(".zoom button")) zoom(target.parentElement.dataset.timeline, target.dataset);
  if (target.matches("th button")) sortBy(target.parentElement);
});

document.querySelector(".picker select")?.addEventListener("change", ({ target }) => {
  document.querySelectorAll("article").forEach((article, at) => {
    article.hidden = at !== target.selectedIndex;
  });
  delete document.body.dataset.drawn;
  drawVisible();
});

drawVisible();
