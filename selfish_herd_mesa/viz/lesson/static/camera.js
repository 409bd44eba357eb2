// The world-to-screen transform. It eases towards a target viewport until the user pans or zooms.

const LEGEND_HEIGHT = 44; // pixels at the bottom of the canvas, for the scale bar and the legend
const DRAG_THRESHOLD = 5; // pixels; a shorter drag is a click

/** Return the viewport of `points`. Each half-extent is `extentFactor` times their range, plus `margin`. */
function computeViewport(points, margin, extentFactor = 0.56) {
  if (!points.length) return null;
  let [left, bottom] = points[0];
  let [right, top] = points[0];
  for (const [x, y] of points) {
    left = Math.min(left, x);
    right = Math.max(right, x);
    bottom = Math.min(bottom, y);
    top = Math.max(top, y);
  }
  return {
    x: (left + right) / 2,
    y: (bottom + top) / 2,
    halfWidth: extentFactor * (right - left) + margin,
    halfHeight: extentFactor * (top - bottom) + margin,
  };
}

/** Return the midpoint and the separation of two touch points, in pixels. */
function measurePinch([[x1, y1], [x2, y2]]) {
  return { left: (x1 + x2) / 2, top: (y1 + y2) / 2, distance: Math.max(Math.hypot(x1 - x2, y1 - y2), 1) };
}

class Camera {
  x = 0;
  y = 0;
  scale = 0; // pixels per body length; 0 makes the next update jump to its target
  isFollowing = true;
  isZoomLocked = false; // disables the wheel and the pinch gesture
  width = 1;
  height = 1;

  /** `onDrag` receives each world point of a press, and returns true to prevent panning and clicking. */
  constructor(canvas, { onMove, onClick, onDrag }) {
    this.canvas = canvas;
    let press = null;
    const pointerPositions = new Map();
    const dispatchDrag = (event) => !!this.scale && onDrag(this.toWorld(event.offsetX, event.offsetY));
    canvas.onpointerdown = (event) => {
      event.preventDefault(); // otherwise Mesa's dashboard would drag the enclosing tile
      event.stopPropagation();
      canvas.setPointerCapture(event.pointerId);
      pointerPositions.set(event.pointerId, [event.offsetX, event.offsetY]);
      press = pointerPositions.size > 1 ? null : { x: event.clientX, y: event.clientY, isDrag: dispatchDrag(event) };
    };
    canvas.onpointermove = (event) => {
      const previousPositions = [...pointerPositions.values()];
      if (pointerPositions.has(event.pointerId)) pointerPositions.set(event.pointerId, [event.offsetX, event.offsetY]);
      if (pointerPositions.size === 2 && !this.isZoomLocked) {
        this.applyPinch(previousPositions, [...pointerPositions.values()]);
        onMove();
      }
      if (!press || dispatchDrag(event)) return;
      const dx = event.clientX - press.x;
      const dy = event.clientY - press.y;
      if (!press.isDrag && Math.hypot(dx, dy) < DRAG_THRESHOLD) return;
      press = { x: event.clientX, y: event.clientY, isDrag: true };
      this.pan(-dx, dy);
      onMove();
    };
    canvas.onpointercancel = (event) => {
      pointerPositions.delete(event.pointerId);
      press = null;
    };
    canvas.onpointerup = (event) => {
      if (press && !press.isDrag && this.scale) onClick(this.toWorld(event.offsetX, event.offsetY));
      canvas.onpointercancel(event);
    };
    const preventPinchScroll = (event) => event.touches.length > 1 && !this.isZoomLocked && event.preventDefault();
    canvas.addEventListener("touchmove", preventPinchScroll, { passive: false });
    const handleWheel = (event) => {
      if (this.isZoomLocked) return;
      event.preventDefault();
      const deltaPixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150);
      this.zoom(Math.exp(-deltaPixels / 400), event.offsetX, event.offsetY);
      onMove();
    };
    canvas.addEventListener("wheel", handleWheel, { passive: false });
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toWorld(left, top) {
    return [this.x + (left - this.width / 2) / this.scale, this.y - (top - this.height / 2) / this.scale];
  }

  pan(rightPixels, upPixels) {
    if (!this.scale) return;
    this.x += rightPixels / this.scale;
    this.y += upPixels / this.scale;
    this.isFollowing = false;
  }

  /** Multiply the scale by `factor`, and keep the screen point (`left`, `top`) fixed. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    if (!this.scale) return;
    const [xBefore, yBefore] = this.toWorld(left, top);
    this.scale = clamp(this.scale * factor, 1e-4, 200);
    const [xAfter, yAfter] = this.toWorld(left, top);
    this.x += xBefore - xAfter;
    this.y += yBefore - yAfter;
    this.isFollowing = false;
  }

  /** Zoom and pan so that the world points under two touches follow those touches. */
  applyPinch(previousTouches, currentTouches) {
    const previous = measurePinch(previousTouches);
    const current = measurePinch(currentTouches);
    this.zoom(current.distance / previous.distance, previous.left, previous.top);
    this.pan(previous.left - current.left, current.top - previous.top);
  }

  /** Ease towards `viewport` for `seconds`, and return whether the camera moved. */
  easeTowards(viewport, seconds) {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    if (!viewport || !this.isFollowing || !this.width || !this.height) return false;
    const targetScale = Math.min(this.width / viewport.halfWidth, Math.max(this.height - LEGEND_HEIGHT, 1) / viewport.halfHeight) / 2;
    const dx = viewport.x - this.x;
    const dy = viewport.y - LEGEND_HEIGHT / 2 / targetScale - this.y;
    if (this.scale && Math.hypot(dx, dy) * targetScale < 0.3 && Math.abs(targetScale / this.scale - 1) < 0.001) return false;
    const fraction = this.scale ? 1 - Math.exp(-seconds * 7) : 1;
    this.x += dx * fraction;
    this.y += dy * fraction;
    this.scale = this.scale ? 1 / interpolate(1 / this.scale, 1 / targetScale, fraction) : targetScale;
    return true;
  }
}
