// DOM, canvas and math helpers. assets.py puts CONFIG before this file, and the other scripts after it.

const FOREGROUND_COLOUR = "#1c2733";
const MUTED_COLOUR = "#55626f";
const FONT_FAMILY = "Roboto, Arial, sans-serif";
const [PRIMARY_COLOUR, SECONDARY_COLOUR] = CONFIG.palette;
const TAU = 2 * Math.PI;

/** Create an element. A string in `children` becomes a text node, and is never parsed as HTML. */
function createElement(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const createDiv = (className, ...children) => createElement("div", { className }, ...children);
const createButton = (label, onclick, properties = {}) => createElement("button", { type: "button", onclick, ...properties }, label);

/** Create a paragraph for each line of `text`, in which *asterisks* mark a defined term. */
function createParagraphs(text) {
  const parseTerms = (line) => line.split(/\*([a-zA-Z ]+)\*/).map((part, index) => (index % 2 ? createElement("dfn", {}, part) : part));
  return text.split("\n").map((line) => createElement("p", {}, ...parseTerms(line)));
}

/** Set a node's text. An unchanged value causes no DOM mutation. */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setHidden(node, hidden) {
  if (node.hidden !== hidden) node.hidden = hidden;
}

function downloadBlob(fileName, blob) {
  const link = createElement("a", { href: URL.createObjectURL(blob), download: fileName });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const formatNumber = (number) => number.toLocaleString("en").replace("-", "−");
const interpolate = (start, end, fraction) => start + (end - start) * fraction;
const interpolatePoint = (start, end, fraction) => start.map((value, axis) => interpolate(value, end[axis], fraction));
const computeDistance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);
const clamp = (value, min, max) => Math.min(Math.max(value, min), max);

/** Return the largest of 1, 2 and 5 times a power of ten that does not exceed `value`. */
function floorToNiceNumber(value) {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return magnitude * [5, 2, 1].find((digit) => digit * magnitude <= value * 1.000001);
}

/** Resize a canvas to its layout size, clear it, and return a context that uses CSS pixels. */
function resetCanvas(canvas, background = "white") {
  const pixelRatio = window.devicePixelRatio || 1;
  const width = Math.round(canvas.clientWidth * pixelRatio);
  const height = Math.round(canvas.clientHeight * pixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d", { alpha: false });
  context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
  context.fillStyle = background;
  context.fillRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return context;
}

/** Draw `text`, and return its width. */
function drawText(context, text, x, y, { align = "left", colour = FOREGROUND_COLOUR, font = "13px" } = {}) {
  Object.assign(context, { textAlign: align, fillStyle: colour, font: `${font} ${FONT_FAMILY}` });
  context.fillText(text, x, y);
  return context.measureText(text).width;
}

function strokePath(context, colour, width = 1, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.stroke();
}

function fillPath(context, colour) {
  context.fillStyle = colour;
  context.fill();
}

/** Stroke and then fill a Path2D. A missing colour skips that operation. */
function drawPath2D(context, path, fillColour, strokeColour, strokeWidth) {
  if (strokeColour) {
    Object.assign(context, { strokeStyle: strokeColour, lineWidth: strokeWidth });
    context.stroke(path);
  }
  if (!fillColour) return;
  context.fillStyle = fillColour;
  context.fill(path);
}

/** Return the colour of a `value` from 0 to 1 on one of CONFIG.colourScales. */
function getScaleColour(scaleName, value) {
  const { colours } = CONFIG.colourScales[scaleName];
  return colours[Math.round(value * (colours.length - 1))];
}

function traceCircle(context, [x, y], radius) {
  context.moveTo(x + radius, y);
  context.arc(x, y, radius, 0, TAU);
}

/** Trace a polygon whose `vertices` are [forward, lateral] offsets, in units of `size` pixels. */
function tracePolygon(context, [x, y], heading, size, vertices) {
  const cos = size * Math.cos(heading);
  const sin = -size * Math.sin(heading);
  vertices.forEach(([forward, lateral], index) => {
    context[index ? "lineTo" : "moveTo"](x + forward * cos - lateral * sin, y + forward * sin + lateral * cos);
  });
  context.closePath();
}

/** Call `draw` with the origin at [x, y], the x axis along `heading`, and a unit of `size` pixels. */
function drawTransformed(context, [x, y], heading, size, draw) {
  context.save();
  context.translate(x, y);
  context.rotate(-heading);
  context.scale(size, size);
  context.setLineDash([]);
  context.lineJoin = "round";
  draw();
  context.restore();
}

const HEART_PATH = new Path2D("M0,0.95C-1.7,-0.2 -0.7,-1.4 0,-0.45C0.7,-1.4 1.7,-0.2 0,0.95Z");
const CROSS_PATH = new Path2D("M-0.75,-0.75L0.75,0.75M-0.75,0.75L0.75,-0.75");

/** Draw the `icon` "heart" for an animal that reproduced, or "cross" for one that did not. */
function drawIcon(context, point, icon, size) {
  drawTransformed(context, point, 0, size, () => {
    if (icon === "heart") return drawPath2D(context, HEART_PATH, CONFIG.iconColours.heart, "white", 2 / size);
    drawPath2D(context, CROSS_PATH, null, "white", 0.45 + 1.6 / size);
    drawPath2D(context, CROSS_PATH, null, CONFIG.iconColours.cross, 0.45);
  });
}
