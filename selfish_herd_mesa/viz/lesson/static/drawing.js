// Draws the layers of one frame. Positions are in body lengths, and the camera converts them to pixels.

const PROBE_CELL_COLOUR = "#00a3b8"; // the domain at the best probe
const GUIDE_COLOUR = "#7d8996";
const LEGEND_BACKGROUND = "#ffffffe6";
const PROBE_MARKERS = [ // in the order of CONFIG.probeGrades
  { shape: "cross", radius: 1.8 },
  { shape: "square", radius: 2.8 },
  { shape: "dot", radius: 3.2 },
  { shape: "outlinedDot", radius: 7 },
];
const BEST_PROBE_GRADE = PROBE_MARKERS.length - 1;

/** A piece of a cell's loop is a vertex [dx, dy], or an arc [angle, sweep, radius]. */
const isArc = (piece) => piece.length === 3;

function traceCell(context, camera, [x, y, loops]) {
  const [left, top] = camera.toScreen([x, y]);
  for (const loop of loops) {
    loop.forEach((piece, index) => {
      const method = index ? "lineTo" : "moveTo";
      if (isArc(piece)) {
        const [angle, sweep, radius] = piece;
        context[method](left + radius * Math.cos(angle) * camera.scale, top - radius * Math.sin(angle) * camera.scale);
        context.arc(left, top, radius * camera.scale, -angle, -angle - sweep, true);
      } else {
        const [dx, dy] = piece;
        context[method](left + dx * camera.scale, top - dy * camera.scale);
      }
    });
    context.closePath();
  }
}

/** Return the distance from a cell's centre to its farthest point. */
function computeCellRadius([, , loops]) {
  return Math.max(0, ...loops.flat().map((piece) => (isArc(piece) ? piece.at(-1) : Math.hypot(...piece))));
}

function drawCell(context, camera, cell, colour, dashes = []) {
  context.beginPath();
  traceCell(context, camera, cell);
  fillPath(context, `${colour}38`);
  strokePath(context, colour, 2, dashes);
}

function drawRing(context, point, radius, colour, width, dashes = []) {
  context.beginPath();
  traceCircle(context, point, radius);
  strokePath(context, colour, width, dashes);
}

function drawSegment(context, start, end, colour, width, dashes = []) {
  context.beginPath();
  context.moveTo(...start);
  context.lineTo(...end);
  strokePath(context, colour, width, dashes);
}

/** Draw `text` with a white outline, so that it is legible on any background. */
function drawLabel(context, text, [x, y], colour) {
  Object.assign(context, { font: `bold 15px ${FONT_FAMILY}`, textAlign: "center", strokeStyle: "white", lineWidth: 4, lineJoin: "round" });
  context.setLineDash([]);
  context.strokeText(text, x, y);
  drawText(context, text, x, y, { align: "center", colour, font: "bold 15px" });
}

function traceArena(context, camera, size) {
  context.beginPath();
  context.rect(...camera.toScreen([0, size]), size * camera.scale, size * camera.scale);
}

/** On a torus, a domain that crosses one edge of the arena continues at the opposite edge. */
function drawDomains(context, camera, frame) {
  const traceImages = (cell) => listCellImages(cell, frame.period).forEach((image) => traceCell(context, camera, image));
  context.save();
  if (frame.period) {
    traceArena(context, camera, frame.period);
    context.clip();
  }
  frame.fullCells?.forEach((cell, index) => {
    context.beginPath();
    traceImages(cell);
    if (!frame.hidesDanger) fillPath(context, getScaleColour("danger", frame.dangerValues[index]));
    strokePath(context, "#9c6b4e");
  });
  context.beginPath();
  frame.visibleCells?.forEach(traceImages);
  if (!frame.fullCells) fillPath(context, "#ffffffa6");
  strokePath(context, "#6f93a8");
  context.restore();
}

/** Circle every isolated pair, and label it unless the label would overlap another. */
function drawPairs(context, camera, frame) {
  const labelledPoints = [];
  for (const [first, second] of frame.pairs ?? []) {
    const position = frame.positions[first];
    const partnerPosition = findNearestImage(position, frame.positions[second], frame.period);
    const [x, y] = camera.toScreen(interpolatePoint(position, partnerPosition, 0.5));
    const radius = frame.radius * camera.scale + 5;
    drawRing(context, [x, y], radius, SECONDARY_COLOUR, 2);
    if (labelledPoints.some(([otherX, otherY]) => Math.abs(x - otherX) < 40 && Math.abs(y - otherY) < 18)) continue;
    labelledPoints.push([x, y]);
    drawLabel(context, "pair", [x, y - radius - 4], SECONDARY_COLOUR);
  }
}

function drawTrails(context, camera, trails) {
  context.beginPath();
  for (const trail of trails) {
    trail.forEach((point, index) => context[index ? "lineTo" : "moveTo"](...camera.toScreen(point)));
  }
  strokePath(context, "#a39670");
}

function drawBestProbes(context, camera, { positions, bestProbes = [], period }) {
  const probePoints = [];
  context.beginPath();
  bestProbes.forEach((probe, index) => {
    if (probe.includes(null)) return; // this animal has no best probe
    const point = camera.toScreen(findNearestImage(positions[index], probe, period));
    probePoints.push(point);
    context.moveTo(...camera.toScreen(positions[index]));
    context.lineTo(...point);
  });
  strokePath(context, GUIDE_COLOUR);
  for (const point of probePoints) drawProbe(context, point, BEST_PROBE_GRADE, 0.5);
}

/** Draw every layer that lies below the animals. */
function drawBackground(context, camera, frame, trails) {
  drawDomains(context, camera, frame);
  drawGrass(context, camera);
  if (frame.playerIndex !== undefined) {
    context.beginPath();
    traceCell(context, camera, frame.fullCells[frame.playerIndex]);
    context.lineJoin = "round";
    strokePath(context, PRIMARY_COLOUR, 4);
  }
  for (const point of frame.strikePoints ?? []) drawPawPrint(context, camera.toScreen(point));
  drawPairs(context, camera, frame);
  drawTrails(context, camera, trails);
  drawBestProbes(context, camera, frame);
  if (frame.arenaSize) {
    traceArena(context, camera, frame.arenaSize);
    strokePath(context, FOREGROUND_COLOUR, 2, frame.period ? [8, 6] : []);
  }
}

/** Return `frame` with each pair at least `minDistance` apart, so that both are visible when zoomed out. */
function separatePairs(frame, minDistance) {
  const positions = [...frame.positions];
  for (const [first, second] of frame.pairs ?? []) {
    const start = positions[first];
    const end = positions[second];
    const distance = computeDistance(start, end);
    if (!distance || distance >= minDistance) continue;
    positions[first] = interpolatePoint(start, end, 0.5 - minDistance / distance / 2);
    positions[second] = interpolatePoint(start, end, 0.5 + minDistance / distance / 2);
  }
  return { ...frame, positions };
}

function drawAnimals(context, camera, { positions, headings, colouring, playerIndex }, size) {
  positions.forEach((position, index) => {
    const [x, y] = camera.toScreen(position);
    if (Math.min(x, y, camera.width - x, camera.height - y) < -2 * size) return; // off screen
    const category = colouring.categories?.[colouring.categoryIndices[index]];
    const colour = colouring.scaleName
      ? getScaleColour(colouring.scaleName, colouring.values[index])
      : category?.colour ?? (index === playerIndex ? PRIMARY_COLOUR : WOOL_COLOUR);
    drawAnimal(context, [x, y], headings[index], size, colour, category?.shapeIndex);
  });
}

/** On a torus, draw translucent copies of the animals in the adjacent images of the arena. */
function drawPeriodicImages(context, camera, frame, size) {
  context.globalAlpha = 0.25;
  for (const offset of listImageOffsets(frame.period)) {
    drawAnimals(context, camera, { ...frame, positions: translatePositions(frame.positions, offset) }, size);
  }
  context.globalAlpha = 1;
}

/** Mark whether each animal reproduced, and whether it has detected a hunter. */
function drawStatusIcons(context, camera, { positions, offspringCounts, alarmed }, size) {
  positions.forEach((position, index) => {
    const [x, y] = camera.toScreen(position);
    if (offspringCounts) {
      const count = offspringCounts[index];
      drawIcon(context, [x, y - size - 2], count ? "heart" : "cross", Math.min(size, 12) * (0.42 + 0.12 * Math.min(count, 4)));
    }
    if (alarmed?.[index]) drawLabel(context, "!", [x, y - size], PREDATOR_COLOUR);
  });
}

/** A hunter outside the viewport is drawn smaller, at the viewport's edge. */
function drawHunter(context, camera, { position, heading }, size) {
  const [left, top] = camera.toScreen(position);
  const x = clamp(left, 26, camera.width - 26);
  const y = clamp(top, 36, camera.height - LEGEND_HEIGHT - 10);
  const isInViewport = x === left && y === top;
  drawPredator(context, [x, y], isInViewport ? Math.max(1.5 * size, 19) : 12, heading);
  drawLabel(context, "Hunter", [x, y - 22], PREDATOR_COLOUR);
}

/** Each `grade` has a distinct shape as well as a colour. */
function drawProbe(context, [x, y], grade, size = 1) {
  const { colour } = CONFIG.probeGrades[grade];
  const marker = PROBE_MARKERS[grade];
  const radius = size * marker.radius;
  context.beginPath();
  if (marker.shape === "cross") {
    for (const dy of [radius, -radius]) {
      context.moveTo(x - radius, y - dy);
      context.lineTo(x + radius, y + dy);
    }
    return strokePath(context, colour, 1.2);
  }
  if (marker.shape === "square") context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else traceCircle(context, [x, y], radius);
  fillPath(context, colour);
  if (marker.shape === "outlinedDot") strokePath(context, FOREGROUND_COLOUR, 1.5 * size);
}

function drawFieldOfView(context, camera, frame) {
  const { index, view } = frame.inspection;
  const centre = camera.toScreen(frame.positions[index]);
  const halfAngle = (view * TAU) / 720;
  context.beginPath();
  if (view < 360) context.moveTo(...centre);
  context.arc(...centre, frame.radius * camera.scale, -frame.headings[index] - halfAngle, -frame.headings[index] + halfAngle);
  context.closePath();
  fillPath(context, "#ffd54f24");
  strokePath(context, "#a88a1c", 1.2, [5, 4]);
}

function drawInspectedDomains(context, camera, { inspection: { visibleCell, probeCell, fullCell } }) {
  if (fullCell) drawCell(context, camera, fullCell, PREDATOR_COLOUR);
  if (probeCell) drawCell(context, camera, probeCell, PROBE_CELL_COLOUR, [7, 4]);
  drawCell(context, camera, visibleCell, PRIMARY_COLOUR);
}

function drawProbes(context, camera, { positions, inspection: { index, rayAngles = [], probeGrades = [] } }) {
  const size = clamp(camera.scale / 5, 0.8, 1.5);
  const probesPerRay = probeGrades.length / rayAngles.length;
  const [x, y] = positions[index];
  for (const grade of CONFIG.probeGrades.keys()) { // better grades are drawn on top
    probeGrades.forEach((probeGrade, probeIndex) => {
      if (probeGrade !== grade) return;
      const angle = rayAngles[Math.floor(probeIndex / probesPerRay)];
      const distance = (probeIndex % probesPerRay) + 1;
      drawProbe(context, camera.toScreen([x + distance * Math.cos(angle), y + distance * Math.sin(angle)]), grade, size);
    });
  }
}

/** Draw one construction stage: the clipped cell, the new half-plane's boundary and its excluded side. */
function drawConstructionStage(context, camera, frame, { halfPlane, neighbourIndex, cell }) {
  const [x, y] = cell;
  const centre = camera.toScreen([x, y]);
  drawRing(context, centre, frame.radius * camera.scale, GUIDE_COLOUR, 1, [5, 4]);
  drawCell(context, camera, cell, PRIMARY_COLOUR);
  if (!halfPlane) return;
  const { normalX, normalY, offset } = halfPlane;
  const extent = 4 * frame.radius;
  // `tangential` runs along the boundary, and `normal` runs from it into the excluded side.
  const toScreen = (tangential, normal) => camera.toScreen([
    x + normalX * (offset + normal) - normalY * tangential,
    y + normalY * (offset + normal) + normalX * tangential,
  ]);
  const boundary = [toScreen(-extent, 0), toScreen(extent, 0)];
  context.beginPath();
  for (const vertex of [...boundary, toScreen(extent, extent), toScreen(-extent, extent)]) context.lineTo(...vertex);
  fillPath(context, `${SECONDARY_COLOUR}14`);
  drawSegment(context, ...boundary, SECONDARY_COLOUR, 2.5);
  if (neighbourIndex === null) return;
  const neighbour = toScreen(0, offset); // the centre's reflection, which may be a periodic image
  drawSegment(context, centre, neighbour, SECONDARY_COLOUR, 1.2, [3, 3]);
  drawRing(context, neighbour, Math.max(camera.scale + 3, 11), SECONDARY_COLOUR, 2.5);
}

/** Animate a strike as `progress` goes from 0 to 1: the predator appears, moves to its victim and fades. */
function drawStrike(context, camera, { point, victim, progress }, strikeRadius, size, isLabelled) {
  const [startX, startY] = camera.toScreen(point);
  const [endX, endY] = camera.toScreen(victim ?? point);
  const travelFraction = clamp((progress - 0.25) / 0.2, 0, 1);
  const [x, y] = interpolatePoint([startX, startY], [endX, endY], 0.85 * travelFraction);
  context.globalAlpha = clamp(3 * (1 - progress), 0, 1);
  drawSegment(context, [startX, startY], [endX, endY], PREDATOR_COLOUR, 2, [4, 3]);
  if (!victim) drawRing(context, [startX, startY], strikeRadius * camera.scale, FOREGROUND_COLOUR, 1, [5, 4]);
  else if (travelFraction === 1) drawRing(context, [endX, endY], 14 + 14 * progress, PREDATOR_COLOUR, 3);
  drawPredator(context, [x, y], size * Math.min(0.4 + 6 * progress, 1), Math.atan2(startY - endY, endX - startX));
  if (isLabelled && travelFraction < 1) drawLabel(context, "Predator", [x, y - size], PREDATOR_COLOUR);
  context.globalAlpha = 1;
}

function drawColourBar(context, scaleName, right, bottom, width) {
  const { title, colours, ticks } = CONFIG.colourScales[scaleName];
  colours.forEach((colour, index) => {
    context.fillStyle = colour;
    context.fillRect(right - width + (index * width) / colours.length, bottom - 22, width / colours.length + 1, 11);
  });
  for (const [value, label] of ticks) drawText(context, label, right - width * (1 - value), bottom + 4, { align: "center", font: "12px" });
  drawText(context, title, right - width - 8, bottom - 11, { align: "right", font: "14px" });
}

function drawCategoryLegend(context, { categories, categoryIndices }, right, bottom, size) {
  for (const [index, { label, colour, shapeIndex }] of [...categories.entries()].reverse()) {
    const count = categoryIndices.filter((categoryIndex) => categoryIndex === index).length;
    right -= 16 + drawText(context, `${label.slice(0, 20)} ${count}`, right, bottom - 9, { align: "right", font: "14px" });
    drawAnimal(context, [right, bottom - 14], 0, size < MIN_SPRITE_SIZE ? 6 : 11, colour, shapeIndex);
    right -= 20;
  }
}

function drawScaleBar(context, camera, bottom) {
  const length = floorToNiceNumber(Math.min(130, camera.width / 4.5) / camera.scale);
  context.beginPath();
  for (const [x, y] of [[0, -6], [0, 0], [length, 0], [length, -6]]) context.lineTo(10 + x * camera.scale, bottom + y);
  strokePath(context, FOREGROUND_COLOUR, 2);
  drawText(context, `${formatNumber(length)} BL`, 14, bottom - 8, { font: "14px" });
}

/** Draw the scale bar and the legends. The animals' legend goes above the danger legend, if there are both. */
function drawLegends(context, camera, { fullCells, hidesDanger, colouring, playerIndex }, size) {
  const right = camera.width - 20;
  let bottom = camera.height - 10;
  context.fillStyle = LEGEND_BACKGROUND;
  context.fillRect(0, camera.height - LEGEND_HEIGHT + 4, camera.width, LEGEND_HEIGHT);
  if (playerIndex === undefined) drawScaleBar(context, camera, bottom);
  const barWidth = Math.min(180, camera.width / 2.8);
  if (fullCells && !hidesDanger) {
    drawColourBar(context, "danger", right, bottom, barWidth);
    if (!colouring.scaleName && !colouring.categories) return;
    bottom -= colouring.scaleName ? 36 : 26;
    context.fillStyle = LEGEND_BACKGROUND;
    context.fillRect(right - 260, bottom - 28, 280, colouring.scaleName ? 34 : 24);
  }
  if (colouring.scaleName) drawColourBar(context, colouring.scaleName, right, bottom, barWidth);
  if (colouring.categories) drawCategoryLegend(context, colouring, right, bottom, size);
}
