// The herd view: its canvas, its toolbars, and the animation loop that requests each frame.

const MAX_TRAIL_POINTS = 40;
const MIN_TRAIL_SPACING = 2; // body lengths between the points of a trail
const STRIKE_ANIMATION_SECONDS = 1.1;
const MAX_STRIKE_ANIMATIONS = 30;
const MIN_FRAME_SECONDS = 0.1; // between step requests; the animation interpolates in between
const ARROW_KEY_DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW_KEY_HINTS = {
  you: "move you",
  strike: "move the view, and Enter strikes at its centre",
  inspect: "move the view",
};
const COLOUR_MODE_LABELS = {
  auto: "what suits the herd",
  unhappiness: "unhappiness",
  motion: "moving or stuck",
  kind: "kind",
  target: "target",
  company: "alone or in a group",
  plain: "nothing",
};

class HerdView {
  frame = null; // the latest frame from Python
  interpolator = new FrameInterpolator();
  trails = new Map();
  strikeAnimations = [];
  needsRedraw = true;
  averageFrameSeconds = MIN_FRAME_SECONDS; // a moving average of the time between frames
  nextStepRequestTime = 0;
  pauseEndTime = 0; // playback requests no steps before this time
  pendingSteps = 0; // the fractional number of steps that are due at the playback speed
  animatedFrameCount = 0; // the animation frames in which the animals moved
  controlUpdaters = []; // each one copies the current state to some toolbar controls

  /** `onReply` receives each deserialized reply. */
  constructor(transport, onReply = () => {}) {
    this.onReply = onReply;
    this.client = new ProtocolClient(transport, (reply) => this.handleReply(reply));
    this.view = this.client.view;
    this.canvas = createElement("canvas", { role: "application", tabIndex: 0, onkeydown: (event) => this.handleKeyDown(event) });
    this.camera = new Camera(this.canvas, {
      onMove: () => this.updateControls(),
      onClick: (point) => this.handleClick(point),
      onDrag: (point) => this.movePlayer(point),
    });
    this.inspector = new Inspector({
      onClose: () => {
        this.inspectAnimal(null);
        this.canvas.focus({ preventScroll: true });
      },
      onNext: () => this.inspectNextAnimal(),
      onConstruct: (byAngle) => {
        this.setViewTrait("playing", false);
        this.camera.isFollowing = true;
        this.sendCommand(Commands.constructDomain(byAngle));
      },
      onChange: () => (this.needsRedraw = true),
    });
    this.statusMessage = createElement("div", { className: "sh-message", role: "status" });
    this.readout = createDiv("sh-readout");
    this.canvasContainer = createDiv("sh-stage", this.canvas, this.readout, this.statusMessage);
    this.playbackBar = this.createPlaybackBar();
    this.toolbar = this.createToolbar();
    this.resizeObserver = new ResizeObserver(() => this.updateControls());
    this.resizeObserver.observe(this.canvas);
    let previousTime = performance.now();
    const handleAnimationFrame = (time) => {
      this.animationFrameId = requestAnimationFrame(handleAnimationFrame);
      this.advanceAnimation(clamp((time - previousTime) / 1000, 0, 0.2));
      previousTime = time;
    };
    this.animationFrameId = requestAnimationFrame(handleAnimationFrame);
    this.updateControls();
  }

  close() {
    cancelAnimationFrame(this.animationFrameId);
    this.resizeObserver.disconnect();
    this.inspector.setStages(null);
    this.client.transport.close();
  }

  createPlaybackBar() {
    this.playButton = createButton("Play", () => this.setViewTrait("playing", !this.view.playing), { className: "sh-play" });
    this.stepButton = createButton("Step", () => {
      this.setViewTrait("playing", false);
      this.sendCommand(Commands.step(1));
    });
    const speedSlider = createElement("input", { type: "range", min: 0, max: Math.log2(CONFIG.maxSpeed), step: "any", ariaLabel: "Speed" });
    const getSliderSpeed = () => Math.round(2 ** speedSlider.value);
    speedSlider.oninput = () => {
      this.setViewTrait("rush_until", 0);
      this.setViewTrait("speed", getSliderSpeed());
    };
    const speedLabel = createElement("span", { className: "sh-pace" });
    const stepLabel = createElement("b", { className: "sh-clock" });
    const playbackControls = [this.playButton, this.stepButton, speedSlider, speedLabel];
    this.controlUpdaters.push(() => {
      for (const control of playbackControls) setHidden(control, !this.view.drives);
      setText(this.playButton, this.view.playing ? "Pause" : "Play");
      setText(this.stepButton, this.hasPlayer ? "Strike" : "Step");
      setText(speedLabel, this.isFastForwarding ? "fast-forward" : `up to ${this.view.speed} a second`);
      setText(stepLabel, this.hasPlayer ? "" : `Step ${formatNumber(this.frame?.step ?? 0)}`);
      if (speedSlider.ariaValueText === speedLabel.textContent) return;
      speedSlider.ariaValueText = speedLabel.textContent;
      if (getSliderSpeed() !== this.view.speed) speedSlider.value = Math.log2(this.view.speed);
    });
    return createDiv("sh-row sh-transport", ...playbackControls, stepLabel);
  }

  createToolbar() {
    const registerTool = (toolName, element) => {
      this.controlUpdaters.push(() => setHidden(element, !this.view.tools.includes(toolName)));
      return element;
    };
    const createCheckbox = (label, getValue, setValue) => {
      const input = createElement("input", { type: "checkbox" });
      input.onchange = () => {
        setValue(input.checked);
        this.updateControls();
      };
      this.controlUpdaters.push(() => (input.checked = getValue()));
      return createElement("label", {}, input, label);
    };
    const createToggle = (label, traitName) =>
      registerTool(traitName, createCheckbox(label, () => !!this.view[traitName], (checked) => this.setViewTrait(traitName, checked)));
    const createZoomButton = (label, ariaLabel, factor) => createButton(label, () => this.zoomCamera(factor), { ariaLabel });
    const colourOptions = Object.entries(COLOUR_MODE_LABELS).map(([value, label]) => createElement("option", { value }, label));
    const colourSelect = createElement("select", { ariaLabel: "Colour by" }, ...colourOptions);
    colourSelect.onchange = () => this.setViewTrait("colour_by", colourSelect.value);
    this.controlUpdaters.push(() => {
      if (colourSelect.value !== this.view.colour_by) colourSelect.value = this.view.colour_by;
    });
    return createDiv("sh-row sh-tools",
      createToggle("Domains", "domains"),
      createToggle("Risk", "danger"),
      createToggle("Trails", "trails"),
      createToggle("Best probes", "best"),
      createToggle("Click to strike", "striking"),
      registerTool("colours", createElement("label", {}, "Colour by", colourSelect)),
      registerTool("inspect", createButton("Inspect an animal", () => this.inspectNextAnimal())),
      registerTool("camera", createDiv("sh-row sh-camera",
        createCheckbox("Follow", () => this.camera.isFollowing, (checked) => (this.camera.isFollowing = checked)),
        createZoomButton("−", "Zoom out", 1 / 1.5),
        createZoomButton("+", "Zoom in", 1.5))));
  }

  get isFastForwarding() {
    const step = this.frame?.step ?? 0;
    return this.view.playing && step >= this.view.rush_from && step < this.view.rush_until;
  }

  /** Whether the student controls one of the animals. */
  get hasPlayer() {
    return this.frame?.playerIndex !== undefined;
  }

  get strikesOnClick() {
    return this.view.striking && this.view.drives;
  }

  setViewTrait(name, value) {
    this.client.enqueue(Commands.setView(name, value));
    this.updateControls();
    this.flushCommands();
  }

  zoomCamera(factor) {
    this.camera.zoom(factor);
    this.updateControls();
  }

  /** Update the toolbars from the current state, and request a redraw. */
  updateControls() {
    this.view = this.client.view;
    for (const update of this.controlUpdaters) update();
    const pointerMode = this.hasPlayer ? "you" : this.strikesOnClick ? "strike" : "inspect";
    if (this.canvas.dataset.use !== pointerMode) {
      this.canvas.dataset.use = pointerMode;
      this.canvas.ariaLabel = `The herd. The arrow keys ${ARROW_KEY_HINTS[pointerMode]}.`;
      this.camera.isZoomLocked = this.hasPlayer;
    }
    this.needsRedraw = true;
  }

  sendCommand(command) {
    this.statusMessage.textContent = "";
    this.client.enqueue(command);
    this.flushCommands();
  }

  /** Send the queued commands and the steps that are due. A hidden tab has no animation frames, so it requests no steps. */
  flushCommands() {
    const now = performance.now();
    const speed = this.isFastForwarding ? 10 * CONFIG.maxSpeed : this.view.speed;
    const isPlaying = this.view.playing && this.view.drives && this.client.serverState?.view.playing;
    const elapsedSeconds = (now - this.lastFlushTime) / 1000;
    this.pendingSteps = isPlaying ? Math.min(this.pendingSteps + elapsedSeconds * speed, Math.max(speed / 2, 1.5)) : 0;
    this.lastFlushTime = now;
    if (now < this.pauseEndTime) this.pendingSteps = 0;
    const stepsAreDue = this.client.canSend && this.pendingSteps >= 1 && now >= this.nextStepRequestTime && this.hasAnimatedSinceRequest;
    this.client.flush(stepsAreDue ? Math.floor(this.pendingSteps) : 0);
    if (!stepsAreDue) return;
    this.pendingSteps %= 1;
    this.hasAnimatedSinceRequest = false;
    this.nextStepRequestTime = now + 1000 * MIN_FRAME_SECONDS;
  }

  /** Select an animal for the inspector. An `id` of null clears the selection. */
  inspectAnimal(id) {
    if (id !== null && !this.frame.inspection) {
      this.inspectionHalfExtent = Math.min(this.camera.height / 2 / this.camera.scale, 1.6 * this.frame.radius);
    }
    this.inspector.setStages(null);
    this.camera.isFollowing ||= id !== null;
    this.sendCommand(Commands.inspect(id));
  }

  findNearestAnimal(point) {
    const { positions, period } = this.interpolator.currentFrame;
    const distances = positions.map((position) => computeDistance(point, findNearestImage(point, position, period)));
    const nearestIndex = distances.reduce((best, distance, index) => (distance < distances[best] ? index : best), 0);
    return { id: this.frame.ids[nearestIndex] ?? null, distance: distances[nearestIndex] };
  }

  /** With no selection, start with the animal at most risk, or else the one nearest the viewport's centre. */
  inspectNextAnimal() {
    if (!this.frame?.ids.length) return;
    const { ids, inspection, dangerValues } = this.frame;
    if (inspection) this.inspectAnimal(ids[(inspection.index + 1) % ids.length]);
    else if (dangerValues) this.inspectAnimal(ids[dangerValues.indexOf(Math.max(...dangerValues))]);
    else this.inspectAnimal(this.findNearestAnimal([this.camera.x, this.camera.y]).id);
  }

  handleClick(point) {
    if (!this.frame) return;
    if (this.strikesOnClick) return this.sendCommand(Commands.strike(point));
    if (!this.view.tools.includes("inspect")) return;
    const { id, distance } = this.findNearestAnimal(point);
    this.inspectAnimal(distance < Math.max(30 / this.camera.scale, 1) ? id : null);
  }

  /** Move the student's animal to `point`, and return whether there is such an animal. */
  movePlayer(point) {
    if (!this.hasPlayer) return false;
    const [min, max] = this.frame.playerBounds;
    this.requestedPlayerPosition = point.map((value, axis) => clamp(value, min[axis], max[axis]));
    this.sendCommand(Commands.movePlayer(this.requestedPlayerPosition));
    return true;
  }

  handleKeyDown(event) {
    if (!this.frame || event.ctrlKey || event.metaKey || event.altKey) return;
    const direction = ARROW_KEY_DIRECTIONS[event.key];
    if (direction && this.hasPlayer) {
      const isUnconfirmed = !this.client.isIdle && this.requestedPlayerPosition;
      const position = isUnconfirmed ? this.requestedPlayerPosition : this.frame.positions[this.frame.playerIndex];
      this.movePlayer(position.map((value, axis) => value + 3 * direction[axis]));
    } else if (direction) this.camera.pan(...direction.map((component) => 40 * component));
    else if (event.key === "Enter" && this.strikesOnClick) this.handleClick([this.camera.x, this.camera.y]);
    else if (event.key === "Escape") this.inspectAnimal(null);
    else return;
    event.preventDefault();
    this.updateControls();
  }

  handleReply(reply) {
    const { frame, strikes = [], error, stages } = reply;
    this.view = this.client.view;
    if (frame) this.setFrame(frame, strikes);
    if (stages) this.inspector.setStages(stages);
    if (strikes.some(({ victim }) => !victim)) this.statusMessage.textContent = "Nobody was within the predator's reach.";
    if (frame && !frame.ids.length) this.statusMessage.textContent = "No animals are left.";
    if (error) this.statusMessage.textContent = error;
    this.onReply(reply);
    this.updateControls();
    this.flushCommands();
  }

  resetRunState() {
    this.camera.scale = 0;
    this.camera.isFollowing = true;
    this.trails = new Map();
    this.strikeAnimations = [];
    this.requestedPlayerPosition = null;
    this.pauseEndTime = 0;
    this.statusMessage.textContent = "";
  }

  setFrame(frame, strikes) {
    const previous = this.frame?.runNumber === frame.runNumber ? this.frame : null;
    if (!previous) this.resetRunState();
    const newAnimations = strikes.map((strike) => ({ ...strike, progress: 0 }));
    this.strikeAnimations = [...this.strikeAnimations, ...newAnimations].slice(-MAX_STRIKE_ANIMATIONS);
    this.interpolator.setTarget(frame, previous ? this.estimateAnimationSeconds(frame, previous) : 0);
    const isNewStep = frame.step !== previous?.step;
    const hasAreaChanged = ["visibleArea", "fullArea"].some((key) => frame.inspection?.[key] !== previous?.inspection?.[key]);
    const stagesAreStale = isNewStep || hasAreaChanged || frame.ids.length !== previous.ids.length;
    if (this.inspector.stages && stagesAreStale) this.inspector.setStages(null);
    this.inspector.update(frame.inspection);
    setText(this.readout, frame.readout ?? "");
    if (frame.pauseSeconds && isNewStep && this.view.speed < CONFIG.maxSpeed) {
      this.pauseEndTime = performance.now() + 1000 * frame.pauseSeconds;
    }
    this.frame = frame;
  }

  /** The animation lasts slightly longer than the time between frames, so that it never stalls. */
  estimateAnimationSeconds(frame, previous) {
    if (frame.step === previous.step) return this.interpolator.remainingSeconds;
    const now = performance.now();
    const seconds = (now - this.lastFrameTime) / 1000;
    if (seconds < 0.7) this.averageFrameSeconds = interpolate(this.averageFrameSeconds, seconds, seconds > this.averageFrameSeconds ? 0.6 : 0.15);
    this.lastFrameTime = now;
    const expectsNextFrame = (this.view.playing && !frame.pauseSeconds) || !this.view.drives;
    return expectsNextFrame ? 1.3 * this.averageFrameSeconds : MIN_FRAME_SECONDS;
  }

  extendTrails({ ids, positions, period }) {
    const spacing = Math.max(MIN_TRAIL_SPACING, 1.5 / this.camera.scale);
    this.trails = new Map(ids.map((id, index) => {
      const position = positions[index];
      let trail = this.trails.get(id) ?? [];
      if (period && trail.length) { // the trail follows its animal across the periodic boundary
        const end = trail.at(-1);
        trail = translatePositions(trail, findNearestImage(position, end, period).map((value, axis) => value - end[axis]));
      }
      if (!trail.length || computeDistance(trail.at(-1), position) >= spacing) trail.push(position);
      if (trail.length > MAX_TRAIL_POINTS) trail.shift();
      return [id, trail];
    }));
  }

  computeTargetViewport() {
    const { positions, inspection, playerBounds, dangerValues, hasHunters, radius, period } = this.interpolator.currentFrame;
    if (playerBounds) return computeViewport(playerBounds, 0, 0.5);
    if (period && !inspection) return computeViewport([[0, 0], [period, period]], 0);
    if (!inspection) return computeViewport(positions, hasHunters ? 0.45 * radius : dangerValues ? 0.25 * radius : 3);
    const [x, y] = positions[inspection.index];
    const { stage } = this.inspector;
    let halfExtent = this.inspectionHalfExtent ?? 150;
    if (stage?.halfPlane) {
      const cellRadius = Math.min(computeCellRadius(stage.cell), this.inspectionHalfExtent ?? Infinity);
      halfExtent = 1.15 * Math.max(cellRadius, 2 * stage.halfPlane.offset, 5);
    } else if (stage) halfExtent = 1.15 * radius;
    return { x, y, halfWidth: halfExtent, halfHeight: halfExtent };
  }

  /** Runs once per animation frame, `seconds` after the previous one. */
  advanceAnimation(seconds) {
    this.hasAnimatedSinceRequest = true;
    this.flushCommands();
    if (!this.frame) return;
    const { isAnimating } = this.interpolator;
    if (isAnimating) this.interpolator.advance(seconds);
    const cameraMoved = this.camera.easeTowards(this.computeTargetViewport(), seconds);
    if (!(isAnimating || cameraMoved || this.needsRedraw || this.strikeAnimations.length) || !this.camera.scale) return;
    for (const strike of this.strikeAnimations) strike.progress += Math.min(seconds, 0.1) / STRIKE_ANIMATION_SECONDS;
    this.strikeAnimations = this.strikeAnimations.filter((strike) => strike.progress < 1);
    this.drawFrame();
    if (isAnimating) this.animatedFrameCount++;
    this.needsRedraw = false;
    const { x, y, scale } = this.camera; // the tests and the benchmarks read these data attributes
    Object.assign(this.canvas.dataset, { run: this.frame.runNumber, step: this.frame.step, frames: this.animatedFrameCount, scale, x, y });
  }

  drawFrame() {
    const { camera, view, interpolator: { currentFrame } } = this;
    const { inspection } = currentFrame;
    const context = resetCanvas(this.canvas, GRASS_COLOUR);
    const size = computeAnimalSize(camera, currentFrame);
    const stage = inspection && this.inspector.stage;
    const frame = stage ? currentFrame : { ...currentFrame, ...computeOutlines(currentFrame, !!currentFrame.dangerValues, view.domains) };
    const separatedFrame = separatePairs(frame, (2 * size) / camera.scale);
    const getScreenPoint = (index) => camera.toScreen(separatedFrame.positions[index]);
    this.extendTrails(currentFrame);
    if (stage) drawConstructionStage(context, camera, frame, stage);
    else drawBackground(context, camera, frame, view.trails ? this.trails.values() : []);
    if (inspection && !stage) this.drawInspectionLayers(context, drawFieldOfView, drawInspectedDomains);
    drawPeriodicImages(context, camera, frame, size);
    drawAnimals(context, camera, separatedFrame, size);
    if (inspection && !stage) this.drawInspectionLayers(context, drawProbes);
    drawStatusIcons(context, camera, separatedFrame, size);
    if (inspection) drawRing(context, getScreenPoint(inspection.index), size + 4, FOREGROUND_COLOUR, 2.5);
    for (const index of frame.exposedIndices ?? []) drawRing(context, getScreenPoint(index), size + 1.5, PRIMARY_COLOUR, 2);
    if (this.hasPlayer) {
      const [x, y] = getScreenPoint(frame.playerIndex);
      drawLabel(context, "You", [x, y - size - 2], PRIMARY_COLOUR);
    }
    for (const hunter of frame.hunters) drawHunter(context, camera, hunter, size);
    const labelsStrikes = this.strikeAnimations.length < 4 && !frame.hasHunters;
    for (const strike of this.strikeAnimations) drawStrike(context, camera, strike, frame.radius, Math.max(1.4 * size, 19), labelsStrikes);
    drawLegends(context, camera, frame, size);
  }

  /** The inspection describes the animal's target position, so translate it to the interpolated one. */
  drawInspectionLayers(context, ...drawFunctions) {
    const { camera, frame } = this;
    const { index } = frame.inspection;
    const [targetX, targetY] = camera.toScreen(frame.positions[index]);
    const [x, y] = camera.toScreen(this.interpolator.currentFrame.positions[index]);
    context.save();
    context.translate(x - targetX, y - targetY);
    for (const drawLayer of drawFunctions) drawLayer(context, camera, frame);
    context.restore();
  }
}

/** The entry point of HerdWidget. */
function renderHerd({ model, el }) {
  const herdView = new HerdView(createWidgetTransport(model));
  const container = createDiv("sh-view", herdView.playbackBar, herdView.canvasContainer, herdView.toolbar);
  container.style.height = model.get("height");
  el.append(createDiv("sh-widget sh-herd", container, herdView.inspector.root));
  herdView.sendCommand(Commands.refresh());
  return () => herdView.close();
}
