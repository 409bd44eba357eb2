// The protocol client. At most one request is in flight, and it is resent until its reply arrives.

const RESEND_MILLISECONDS = 3000;
const MIN_REQUEST_INTERVAL_MILLISECONDS = 40; // stays within the class server's rate limit

/** Return a transport over a widget's messages. class.js defines the WebSocket transport. */
function createWidgetTransport(model) {
  return {
    send: (request) => model.send(request),
    subscribe(onMessage) {
      model.on("msg:custom", onMessage);
      this.close = () => model.off("msg:custom", onMessage);
    },
  };
}

/** A command replaces a queued one with the same key. Steps and strikes accumulate instead. */
function getQueueKey({ action, name = "" }) {
  return action === "step" || action === "strike" ? Symbol() : `${action} ${name}`;
}

class ProtocolClient {
  queuedCommands = new Map();
  inFlightRequest = null;
  lastSendTime = -Infinity;
  serverState = null; // the JSON of each state section, with every delta applied
  clientId = Math.random().toString(36).slice(2);
  requestCount = 0;

  /** `onReply` receives the result of deserializeReply. */
  constructor(transport, onReply) {
    this.transport = transport;
    this.onReply = onReply;
    transport.subscribe((reply) => this.handleReply(reply));
  }

  /** The traits of HerdController, including the changes that the server has not yet confirmed. */
  get view() {
    const view = { tools: [], speed: 60, ...this.serverState?.view };
    const unconfirmed = [...(this.inFlightRequest?.commands ?? []), ...this.queuedCommands.values()];
    for (const { action, name, value } of unconfirmed) {
      if (action === "set") view[name] = value;
    }
    return view;
  }

  get canSend() {
    return !this.inFlightRequest && performance.now() - this.lastSendTime >= MIN_REQUEST_INTERVAL_MILLISECONDS;
  }

  get isIdle() {
    return !this.inFlightRequest && !this.queuedCommands.size;
  }

  hasQueuedParameter(name) {
    return this.queuedCommands.has(getQueueKey(Commands.setParameter(name)));
  }

  enqueue(command) {
    const key = getQueueKey(command);
    this.queuedCommands.delete(key); // moves the command to the end of the queue
    this.queuedCommands.set(key, command);
  }

  /** Send the queued commands if possible. The steps run first, so they precede any navigation. */
  flush(stepCount = 0) {
    if (this.inFlightRequest && performance.now() - this.lastSendTime > RESEND_MILLISECONDS) return this.sendRequest();
    if (!this.canSend || !(stepCount || this.queuedCommands.size)) return;
    const batch = [...this.queuedCommands].slice(0, CONFIG.maxCommandsPerRequest - 1);
    for (const [key] of batch) this.queuedCommands.delete(key);
    const commands = batch.map(([, command]) => command);
    if (stepCount) commands.unshift(Commands.step(stepCount));
    this.inFlightRequest = { id: `${this.clientId}-${this.requestCount++}`, commands };
    this.sendRequest();
  }

  sendRequest() {
    this.lastSendTime = performance.now();
    if (this.inFlightRequest) this.transport.send(serializeRequest(this.inFlightRequest));
  }

  /** Discard all state, because the server has created a new session for this page. */
  reset() {
    this.queuedCommands.clear();
    this.inFlightRequest = null;
    this.serverState = null;
  }

  handleReply(reply) {
    const { answers: requestId, anew: isFullUpdate } = reply;
    if (this.inFlightRequest && requestId === this.inFlightRequest.id) this.inFlightRequest = null;
    else if (requestId?.startsWith(this.clientId)) return; // a duplicate reply to a resent request
    if (isFullUpdate) this.serverState = {};
    const sections = {};
    for (const name of STATE_SECTIONS) {
      if (!reply[name]) continue;
      // A delta with no base state was meant for another view of the same widget.
      if (!this.serverState) return this.onReply({ error: reply.error });
      sections[name] = applyDelta(this.serverState[name], reply[name]);
      this.serverState[name] = sections[name];
    }
    this.onReply(deserializeReply(reply, sections));
  }
}
