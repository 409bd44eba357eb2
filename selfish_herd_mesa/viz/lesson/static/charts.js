// Draws the chart specifications of charts.py, stacked vertically on one canvas.

const TRIANGLE_MARKER_HEADINGS = { up: TAU / 4, down: -TAU / 4 };
const TRIANGLE_MARKER = [[1, 0], [-0.6, 0.9], [-0.6, -0.9]];

/** Return an axis's ticks, and a function that maps a value to a pixel between the two limits. */
function createAxis({ ticks, span = [ticks[0], ticks.at(-1)], log }, startPixel, endPixel) {
  const [min, max] = span;
  if (!ticks) {
    const spacing = Math.max(floorToNiceNumber((max - min) / 2), 1);
    ticks = [];
    for (let tick = Math.ceil(min / spacing) * spacing; tick <= max; tick += spacing) ticks.push(tick);
  }
  const transform = log ? Math.log : (value) => value;
  const [start, end] = span.map(transform);
  const toPixel = (value) => interpolate(startPixel, endPixel, clamp((transform(value) - start) / (end - start), 0, 1));
  return { ticks, toPixel };
}

function drawMarker(context, point, { marker, colour }, size) {
  if (marker in CONFIG.iconColours) return drawIcon(context, point, marker, size);
  context.beginPath();
  tracePolygon(context, point, TRIANGLE_MARKER_HEADINGS[marker], size, TRIANGLE_MARKER);
  fillPath(context, colour);
}

const formatLegendLabel = ({ name, value }) => `${name.slice(0, 20)} ${value ?? ""}`.trim().replace(" -", " −");

/** Draw a chart's title and legend, wrapped to `width`, and return the y of the last baseline. */
function drawChartLegend(context, { title, lines = [] }, top, width) {
  const left = 4;
  let x = left;
  let y = top + 16;
  if (title) x += 12 + drawText(context, title, x, y, { font: "bold 14px" });
  for (const line of lines.filter(({ name }) => name)) {
    const label = formatLegendLabel(line);
    context.font = `bold 14px ${FONT_FAMILY}`;
    if (x > left && x + 22 + context.measureText(label).width > width) {
      x = left;
      y += 18;
    }
    context.beginPath();
    context.moveTo(x, y - 5);
    context.lineTo(x + 18, y - 5);
    if (line.joined !== false) strokePath(context, line.colour, line.filled ? 8 : 2, line.dashed ? [5, 3] : []);
    if (line.marker) drawMarker(context, [x + 9, y - 5], line, 6);
    x += 34 + drawText(context, label, x + 22, y, { font: title ? "14px" : "bold 14px" });
  }
  return y;
}

function drawChartLabel(context, text, x, y, align, colour = MUTED_COLOUR) {
  drawText(context, text, x, y, { align, colour, font: "12px" });
}

function drawAxes(context, chart, { left, right, top, bottom, xAxis, yAxis }) {
  context.beginPath();
  for (const [index, tick] of yAxis.ticks.entries()) {
    const y = yAxis.toPixel(tick);
    context.moveTo(left, y);
    context.lineTo(right, y);
    drawChartLabel(context, chart.y.names?.[index] ?? formatNumber(tick), left - 5, y + 4, "right");
  }
  strokePath(context, "#d5dbe1");
  for (const tick of xAxis.ticks) drawChartLabel(context, formatNumber(tick), xAxis.toPixel(tick), bottom + 15, "center");
  drawChartLabel(context, chart.x.label, (left + right) / 2, bottom + 29, "center");
  if (!chart.y.ends) return;
  const [minLabel, maxLabel] = chart.y.ends;
  drawChartLabel(context, minLabel, left + 4, bottom - 4, "left");
  drawChartLabel(context, maxLabel, left + 4, top + 13, "left");
}

function drawChartLine(context, line, { left, right, bottom, xAxis, yAxis }) {
  const points = line.y.map((value, index) => (value === null ? null : [xAxis.toPixel(line.x[index]), yAxis.toPixel(value)]));
  context.beginPath();
  points.forEach((point, index) => point && context[points[index - 1] ? "lineTo" : "moveTo"](...point));
  if (line.joined !== false) strokePath(context, line.colour, 1.7, line.dashed ? [5, 3] : []);
  if (line.filled) {
    for (const x of [right, left]) context.lineTo(x, bottom);
    fillPath(context, `${line.colour}24`);
  }
  if (line.marker) for (const point of points) if (point) drawMarker(context, point, line, 4);
}

function drawVerticalMarker(context, [value, label], { left, right, top, bottom, xAxis }) {
  const x = xAxis.toPixel(value);
  context.beginPath();
  for (const y of [bottom, top]) context.lineTo(x, y);
  strokePath(context, FOREGROUND_COLOUR, 1);
  drawChartLabel(context, label, clamp(x, left + 22, right - 10), top - 2, "center", FOREGROUND_COLOUR);
}

function drawBars(context, { heights, scale: scaleName, tones: colourValues }, { left, right, bottom, yAxis }) {
  const spacing = (right - left) / heights.length;
  const barWidth = spacing > 4 ? spacing - 0.6 : spacing + 0.3;
  heights.forEach((height, index) => {
    const y = yAxis.toPixel(height);
    context.fillStyle = getScaleColour(scaleName, colourValues[index]);
    context.fillRect(left + index * spacing, y, barWidth, bottom - y);
  });
}

function drawChart(context, chart, outerTop, outerBottom, width) {
  const left = chart.y.names || chart.y.ticks.at(-1) >= 1000 ? 46 : 32;
  const right = width - 18;
  const top = drawChartLegend(context, chart, outerTop, width) + (chart.mark ? 20 : 12);
  const bottom = outerBottom - 36;
  const plot = { left, right, top, bottom, xAxis: createAxis(chart.x, left, right), yAxis: createAxis(chart.y, bottom, top) };
  drawAxes(context, chart, plot);
  for (const line of chart.lines ?? []) drawChartLine(context, line, plot);
  if (chart.mark) drawVerticalMarker(context, chart.mark, plot);
  if (chart.note) drawChartLabel(context, chart.note, (left + right) / 2, interpolate(top, bottom, 0.3), "center");
  if (chart.bars) drawBars(context, chart.bars, plot);
}

class ChartPanel {
  charts = [];

  constructor() {
    this.canvas = createElement("canvas", { className: "sh-charts", role: "img", hidden: true });
    this.resizeObserver = new ResizeObserver(() => this.scheduleDraw());
    this.resizeObserver.observe(this.canvas);
  }

  setCharts(charts) {
    this.charts = charts;
    this.canvas.hidden = !charts.length;
    this.canvas.style.setProperty("--charts", charts.length);
    const descriptions = charts.map(({ title, note, lines = [] }) => [title, ...lines.map(formatLegendLabel), note].filter(Boolean).join(", "));
    this.canvas.ariaLabel = `Charts. ${descriptions.join(". ")}`;
    this.scheduleDraw();
  }

  scheduleDraw() {
    cancelAnimationFrame(this.animationFrameId);
    this.animationFrameId = requestAnimationFrame(() => {
      const { clientWidth: width, clientHeight: height } = this.canvas;
      if (!width || !height) return;
      const context = resetCanvas(this.canvas);
      const chartHeight = height / this.charts.length;
      this.charts.forEach((chart, index) => drawChart(context, chart, index * chartHeight, (index + 1) * chartHeight, width));
    });
  }

  close() {
    this.resizeObserver.disconnect();
  }
}

/** The entry point of ChartsWidget. */
function renderCharts({ model, el }) {
  const panel = new ChartPanel();
  Object.assign(panel.canvas.style, { display: "block", width: "100%", height: "max(380px, var(--charts) * 125px)" });
  el.append(panel.canvas);
  model.on("msg:custom", (message) => panel.setCharts(message.charts));
  model.send({}); // any message requests the current charts
  return () => panel.close();
}
