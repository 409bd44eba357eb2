// The complete page: the lesson's content, the herd view, the controls, the charts and the exports.

const URL_DEBOUNCE_MILLISECONDS = 400; // browsers reject a URL update for every movement of a slider
const MAX_QUERY_LENGTH = 1000;

const createDetails = (title, content) => createElement("details", {}, createElement("summary", {}, title), content);

class LessonPage {
  /** `ownsUrl` is false in a Jupyter notebook. `dashboardUrl` locates Mesa's dashboard, if there is one. */
  constructor(transport, { ownsUrl, dashboardUrl }) {
    this.ownsUrl = ownsUrl;
    const herdView = new HerdView(transport, (reply) => this.handleReply(reply));
    this.herdView = herdView;
    const sendCommand = (command) => herdView.sendCommand(command);
    const notebook = new Notebook();
    const summaryDialog = new SummaryDialog(notebook, () => sendCommand(Commands.openQuery("?lesson=1")));
    const showSummary = () => {
      const { content } = this.contentPanel;
      if (content) summaryDialog.show(content.parts.slice(0, -1)); // the last part is free play
    };
    const contentPanel = new ContentPanel(sendCommand, notebook, showSummary);
    this.contentPanel = contentPanel;
    this.chartPanel = new ChartPanel();
    this.controlPanel = new ControlPanel(
      (name, text) => sendCommand(Commands.setParameter(name, text)),
      (name) => herdView.client.hasQueuedParameter(name));
    const { containers } = this.controlPanel;

    herdView.stepButton.after(createButton("Reset", () => sendCommand(Commands.reset())));
    herdView.playButton.addEventListener("click", () => herdView.view.playing && this.scrollToHerdIfNarrow());
    this.sweepButton = createButton("Sweep it for me", () => sendCommand(Commands.startSweep()));
    herdView.toolbar.prepend(this.sweepButton);
    this.notice = createElement("div", { className: "sh-notice", role: "alert" });
    this.commandLineDialog = createElement("dialog", { className: "sh-command", ariaLabel: "The command for this run" });
    this.measuresButton = createButton("Measures", () => sendCommand(Commands.exportMeasures()), { title: "Download each step's measures and settings" });
    const herdButton = createButton("Herd", () => sendCommand(Commands.exportHerd()), { title: "Download the animals as they stand" });
    const commandLineButton = createButton("Copy the command for this run", () => sendCommand(Commands.exportCommandLine()));
    const settings = createDiv("sh-settings", containers.front,
      createDetails("More parameters", containers.more), createDetails("What the words mean", contentPanel.glossary));
    this.freePlayElements = [herdButton, commandLineButton, settings];
    const links = createDiv("sh-links", createButton("My summary", showSummary));
    if (dashboardUrl) links.append(createElement("a", { href: dashboardUrl }, "Mesa's dashboard"));

    this.root = createDiv("sh-widget sh-page",
      createElement("header", {}, createElement("h1", {}, "The selfish herd"), contentPanel.partNavigation, links),
      createDiv("sh-left", createDiv("sh-scroll", this.notice, contentPanel.introductionSection, contentPanel.resultSection, settings), contentPanel.footer),
      createDiv("sh-centre", createDiv("sh-picture", herdView.playbackBar, herdView.canvasContainer), containers.sliders, herdView.toolbar),
      createDiv("sh-right", herdView.inspector.root, this.chartPanel.canvas),
      createDiv("sh-exports", createButton("Save a picture", () => this.saveImage()), this.measuresButton, herdButton, commandLineButton),
      this.commandLineDialog, summaryDialog.root);
    this.root.classList.toggle("sh-alone", ownsUrl);

    this.loadUrl = () => sendCommand(ownsUrl ? Commands.openQuery(location.search.slice(0, MAX_QUERY_LENGTH)) : Commands.refresh());
    if (ownsUrl) addEventListener("popstate", this.loadUrl);
    herdView.client.enqueue(Commands.refresh());
    this.loadUrl();
  }

  /** Load the current URL into the new session that the server has created for this tab. */
  restoreSession() {
    this.herdView.client.reset();
    this.herdView.frame = null;
    this.loadUrl();
  }

  /** In the one-column layout, scroll the herd to the top, so that its sliders and charts are visible too. */
  scrollToHerdIfNarrow() {
    if (matchMedia("(max-width: 900px)").matches) this.herdView.playbackBar.scrollIntoView({ behavior: "smooth" });
  }

  close() {
    removeEventListener("popstate", this.loadUrl);
    clearTimeout(this.urlUpdateTimer);
    this.herdView.close();
    this.chartPanel.close();
  }

  handleReply({ frame, content, charts, navigationNotice, validationError, file, commandLine }) {
    const hasNavigated = navigationNotice !== undefined;
    if (content) this.setContent(content, hasNavigated);
    if (hasNavigated) {
      this.notice.textContent = navigationNotice;
      this.controlPanel.clearErrors();
    }
    if (charts) this.chartPanel.setCharts(charts);
    if (frame) this.contentPanel.updateProgress(frame, this.herdView.view.playing);
    if (validationError) this.controlPanel.showError(validationError);
    if (file) downloadBlob(file.name, new Blob([file.text], { type: "text/csv" }));
    if (commandLine) this.copyCommandLine(...commandLine);
  }

  setContent(content, hasNavigated) {
    const isFreePlay = !!content.sceneId;
    this.root.classList.toggle("sh-free", isFreePlay);
    for (const element of this.freePlayElements) element.hidden = !isFreePlay;
    this.sweepButton.hidden = !content.canSweep;
    this.measuresButton.hidden = this.herdView.hasPlayer;
    this.controlPanel.update(content.controls);
    const previous = this.contentPanel.content;
    this.contentPanel.setContent(content, hasNavigated || !previous);
    if (this.ownsUrl) this.updateUrl(content, previous, hasNavigated);
  }

  /** Navigation to another part or scene adds a history entry, unless a URL change caused it. */
  updateUrl(content, previous, hasNavigated) {
    clearTimeout(this.urlUpdateTimer);
    const getRoute = (query) => query.split("&")[0]; // the parameter "lesson" or "scene"
    const urlIsUnchanged = previous && getRoute(location.search) === getRoute(previous.query);
    if (hasNavigated && urlIsUnchanged && getRoute(content.query) !== getRoute(previous.query)) {
      history.replaceState(history.state, "", previous.query);
      history.pushState(history.state, "", content.query);
    } else {
      const delay = hasNavigated ? 0 : URL_DEBOUNCE_MILLISECONDS;
      this.urlUpdateTimer = setTimeout(() => history.replaceState(history.state, "", content.query), delay);
    }
  }

  /** Copy `commandLine` and display it too, because the browser may deny clipboard access. */
  async copyCommandLine(commandLine, caveat) {
    let status = "Copied.";
    try {
      await navigator.clipboard.writeText(commandLine);
    } catch {
      status = "Select the command to copy it.";
    }
    const dialog = this.commandLineDialog;
    dialog.replaceChildren(createElement("code", {}, commandLine), createElement("p", {}, `${status} ${caveat}`), createButton("Close", () => dialog.close()));
    dialog.showModal();
  }

  /** Download a PNG of the herd and the charts side by side, below the query string that reproduces them. */
  saveImage() {
    const { content } = this.contentPanel;
    const { frame, hasPlayer } = this.herdView;
    const canvases = [this.herdView.canvas, this.chartPanel.canvas].filter((canvas) => canvas.clientWidth);
    const pixelRatio = window.devicePixelRatio || 1;
    const headerHeight = 52;
    const margin = 10;
    const width = canvases.reduce((sum, { clientWidth }) => sum + clientWidth + margin, margin);
    const height = headerHeight + margin + Math.max(...canvases.map(({ clientHeight }) => clientHeight));
    const image = createElement("canvas", { width: width * pixelRatio, height: height * pixelRatio });
    const context = image.getContext("2d");
    context.scale(pixelRatio, pixelRatio);
    context.rect(0, 0, width, height);
    fillPath(context, "white");
    const title = content.scenes.find(({ id }) => id === content.sceneId)?.title ?? content.title;
    drawText(context, `${title} · ${hasPlayer ? frame.readout : `step ${formatNumber(frame.step)}`}`, margin, 22, { font: "bold 16px" });
    drawText(context, content.query, margin, 42, { colour: MUTED_COLOUR });
    let left = margin;
    for (const canvas of canvases) {
      context.drawImage(canvas, left, headerHeight, canvas.clientWidth, canvas.clientHeight);
      left += canvas.clientWidth + margin;
    }
    image.toBlob((blob) => downloadBlob("herd.png", blob));
  }
}

/** The entry point of PageWidget. */
function renderPage({ model, el }) {
  const page = new LessonPage(createWidgetTransport(model), { ownsUrl: model.get("owns_url"), dashboardUrl: model.get("dashboard_url") });
  el.append(page.root);
  return () => page.close();
}
