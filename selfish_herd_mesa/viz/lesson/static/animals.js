// Top-down sprites of the animals, the predator and the grass. Each sprite faces along the x axis.

const GRASS_COLOUR = "#e2edcd";
const WOOL_COLOUR = "#fffdf6";
const FACE_COLOUR = "#f6dfc3";
const PREDATOR_COLOUR = "#7a0c0c";
// A size is the distance from an animal's centre to its nose, in pixels.
const MIN_SPRITE_SIZE = 6.5; // a smaller animal is drawn as a polygon
const MIN_ANIMAL_SIZE = 2;

const CATEGORY_POLYGONS = [
  [[1, 0], [-0.8, 0.7], [-0.4, 0], [-0.8, -0.7]], // arrow
  [[0.65, 0.65], [-0.65, 0.65], [-0.65, -0.65], [0.65, -0.65]], // square
  [[1, 0], [-0.6, 0.85], [-0.6, -0.85]], // triangle
  [[1.1, 0], [0, 0.55], [-1.1, 0], [0, -0.55]], // diamond
];

/** Create a path of ellipses and their reflections in the x axis. */
function createMirroredEllipses(...ellipses) {
  const path = new Path2D();
  for (const [x, y, radiusX, radiusY, angle = 0] of ellipses) {
    for (const side of y ? [1, -1] : [1]) {
      const ellipse = new Path2D();
      ellipse.ellipse(x, side * y, radiusX, radiusY, side * angle, 0, TAU);
      path.addPath(ellipse);
    }
  }
  return path;
}

/** Create a closed path from one side's `vertices`, from nose to tail, and their reflection. */
function createMirroredPolygon(...vertices) {
  const reflected = vertices.map(([x, y]) => [x, -y]).reverse();
  return new Path2D(`M${[...vertices, ...reflected].join("L")}Z`);
}

const FLEECE_ELLIPSES = Array.from({ length: 6 }, (_, index) => {
  const angle = (index * TAU) / 10;
  return [-0.24 + 0.5 * Math.cos(angle), index % 5 && 0.34 * Math.sin(angle), 0.21, 0.21];
});
const SHEEP_SPRITE = {
  fleece: createMirroredEllipses([-0.24, 0, 0.55, 0.38], ...FLEECE_ELLIPSES, [-1, 0, 0.11, 0.1]),
  head: createMirroredEllipses([0.68, 0, 0.36, 0.23], [0.55, 0.36, 0.2, 0.085, -1.3]),
  face: createMirroredEllipses([0.76, 0.11, 0.045, 0.04], [0.98, 0, 0.04, 0.07]),
  forelock: createMirroredEllipses([0.42, 0, 0.15, 0.19]),
  // One marking per category, for colour-blind users.
  markings: [
    null,
    createMirroredEllipses([-0.26, 0, 0.25, 0.25]),
    createMirroredEllipses([-0.26, 0, 0.12, 0.5]),
    createMirroredEllipses([-0.3, 0, 0.5, 0.1]),
  ],
};
const WOLF_SPRITE = {
  legs: createMirroredEllipses([0.42, 0.27, 0.22, 0.05, 0.5], [-0.52, 0.28, 0.24, 0.055, -0.5]),
  body: createMirroredPolygon(
    [1.08, 0.03], [0.88, 0.08], [0.76, 0.17], [0.52, 0.31], [0.57, 0.14], [0.44, 0.15], [0.25, 0.25],
    [-0.1, 0.18], [-0.38, 0.23], [-0.55, 0.14], [-0.6, 0.05], [-0.85, 0.13], [-1.05, 0.1], [-1.25, 0]),
  face: createMirroredEllipses([0.8, 0.075, 0.04, 0.025, -0.5], [-1.1, 0, 0.11, 0.055]),
};
const PAW_PRINT_PATH = createMirroredEllipses([-0.35, 0, 0.5, 0.58], [0.62, 0.27, 0.3, 0.21], [0.25, 0.75, 0.28, 0.2, 0.5]);

function drawAnimal(context, point, heading, size, colour, shapeIndex = 0) {
  if (size < MIN_SPRITE_SIZE) {
    context.beginPath();
    tracePolygon(context, point, heading, size, CATEGORY_POLYGONS[shapeIndex % CATEGORY_POLYGONS.length]);
    const isTiny = size < 2 * MIN_ANIMAL_SIZE; // a dark outline would hide the fill colour
    fillPath(context, isTiny && colour === WOOL_COLOUR ? FOREGROUND_COLOUR : colour);
    return strokePath(context, isTiny ? context.fillStyle : FOREGROUND_COLOUR, 0.7);
  }
  const marking = SHEEP_SPRITE.markings[shapeIndex % SHEEP_SPRITE.markings.length];
  const lineWidth = Math.max(1.4 / size, 0.07);
  drawTransformed(context, point, heading, size, () => {
    drawPath2D(context, SHEEP_SPRITE.fleece, colour, FOREGROUND_COLOUR, lineWidth);
    if (marking) drawPath2D(context, marking, "white");
    drawPath2D(context, SHEEP_SPRITE.head, FACE_COLOUR, FOREGROUND_COLOUR, lineWidth);
    if (size < 10) return;
    drawPath2D(context, SHEEP_SPRITE.forelock, colour);
    drawPath2D(context, SHEEP_SPRITE.face, FOREGROUND_COLOUR);
  });
}

function drawPredator(context, point, size, heading) {
  drawTransformed(context, point, heading, size, () => {
    drawPath2D(context, WOLF_SPRITE.legs, PREDATOR_COLOUR, "white", 2 / size);
    drawPath2D(context, WOLF_SPRITE.body, PREDATOR_COLOUR, "white", 2.5 / size);
    drawPath2D(context, WOLF_SPRITE.face, "#ffe9c9");
  });
}

function drawPawPrint(context, point) {
  drawTransformed(context, point, TAU / 4, 6, () => drawPath2D(context, PAW_PRINT_PATH, PREDATOR_COLOUR));
}

/** Return the animals' size. Their length is at most `radius`, so lone animals do not look like a group. */
function computeAnimalSize(camera, { positions, radius }) {
  const maxSize = Math.max((radius * camera.scale) / 2, camera.scale, MIN_ANIMAL_SIZE);
  return Math.min(computeLegibleSize(camera, positions), maxSize);
}

/** Return the true size, or a larger one if that is hard to see and the animals' spacing allows it. */
function computeLegibleSize(camera, positions) {
  if (positions.length > 300) return Math.max(camera.scale, 5);
  const nearestSquaredDistances = positions.map(([x, y], index) =>
    positions.reduce((min, [otherX, otherY], otherIndex) => (otherIndex === index ? min : Math.min(min, (x - otherX) ** 2 + (y - otherY) ** 2)), Infinity));
  nearestSquaredDistances.sort((first, second) => first - second);
  const medianSpacing = Math.sqrt(nearestSquaredDistances[positions.length >> 1]) * camera.scale;
  const preferredSize = positions.length > 20 ? clamp(camera.width / 55, 7.5, 11) : clamp(camera.width / 30, 13, 24);
  return Math.max(camera.scale, clamp(0.8 * medianSpacing - 0.5 * camera.scale, MIN_SPRITE_SIZE, preferredSize));
}

/** Return a pseudo-random number from 0 to 1 that depends only on `x` and `y`. */
function hashCoordinates(x, y) {
  const value = Math.sin(x * 12.9898 + y * 78.233) * 43758.5453;
  return value - Math.floor(value);
}

/** Draw tufts at fixed world positions. Two levels of detail cross-fade as the scale changes. */
function drawGrass(context, camera) {
  const exactLevel = Math.log2(70 / camera.scale);
  const [left, top] = camera.toWorld(0, 0);
  const [right, bottom] = camera.toWorld(camera.width, camera.height);
  for (const level of [Math.floor(exactLevel), Math.floor(exactLevel) + 1]) {
    const spacing = 2 ** level;
    context.beginPath();
    for (let column = Math.floor(left / spacing); column * spacing < right; column++) {
      for (let row = Math.floor(bottom / spacing); row * spacing < top; row++) {
        const worldX = (column + hashCoordinates(column, row + level)) * spacing;
        const worldY = (row + hashCoordinates(row, column - level)) * spacing;
        const [x, y] = camera.toScreen([worldX, worldY]);
        for (const [tipOffset, height] of [[-3, 4], [0, 6], [3, 4.5]]) {
          context.moveTo(x + tipOffset / 3, y);
          context.lineTo(x + tipOffset, y - height);
        }
      }
    }
    strokePath(context, `rgba(78, 122, 44, ${0.42 * (1 - Math.abs(exactLevel - level))})`, 1.1);
  }
}
