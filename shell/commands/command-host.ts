// What a plugin's command is lent.
import type { CommandHost, Device, Permission, TraceFeed } from '../../plugins/contract/index.js';
import { safeLines } from '../../transports/core/safe-text.js';
import type { Host } from '../host.js';
import { toJsonLine } from '../render/json.js';
import { viewKit } from '../render/kit.js';
import { isTerminal } from '../render/streams.js';
import { askSecret, confirm } from './questions.js';

/** What holds before a tool's line is read. */
export interface Standing {
  readonly defaultDevice: string | undefined;
  /** What `dev.allow` has granted at the prompt. */
  readonly allowOnDefault?: readonly Permission[] | undefined;
}

export async function viewTrace({ session }: Host, feed: TraceFeed): Promise<void> {
  const { showScreen } = await import('../screens/screen.js');
  const { TraceViewer } = await import('../screens/trace-viewer.js');
  await showScreen(new TraceViewer(feed), session.hooks.currentScope()?.signal);
}

/** `opened` collects the handles, for the caller to close. */
export function commandHost(
  host: Host,
  {
    json,
    allow: granted,
    defaultDevice,
    allowOnDefault = [],
  }: Standing & { json: boolean; allow: readonly Permission[] },
  opened: Device[],
): CommandHost {
  const { session, output } = host;
  const kept = (device: Device): Device => (opened.push(device), device);
  const signal = (): AbortSignal | undefined => session.hooks.currentScope()?.signal;
  const hidePager = (): void => void (output.offerToPager = undefined);
  const write = (data: unknown, text: () => string): void => {
    const line = json ? toJsonLine(data) : text();
    if (line !== '') output.lineSoon(line);
  };
  return {
    defaultDevice,
    get onTerminal(): boolean {
      return !json && isTerminal('stdout') && isTerminal('stdin');
    },
    devices: () => session.devices(),
    open(name, allow = [], options): Device {
      // A command that writes may have a question, and must not end because a pager was left.
      if (allow.length > 0) hidePager();
      const inherited = name === defaultDevice ? allowOnDefault : [];
      return kept(session.open(name, [...allow, ...granted, ...inherited], options));
    },
    openWith: (opener, ...args) => kept(session.openWith(opener, args)),
    clearSemaphore: (name) => session.clearSemaphore(name),
    emit: (data, text) => write(data, () => safeLines(text)),
    show: (data, view, colour) => write(data, () => view(data, viewKit(undefined, colour))),
    heading(text): void {
      if (!json) output.lineSoon(safeLines(text));
    },
    warn: (text) => output.warning(text),
    hideProgress: () => output.hideProgress(),
    hidePager,
    viewTrace: (feed) => viewTrace(host, feed),
    async showLive(open, view): Promise<void> {
      const { showScreen } = await import('../screens/screen.js');
      const { liveScreen } = await import('../screens/live.js');
      await showScreen(
        liveScreen(open, (state) => view(state, viewKit())),
        signal(),
      );
    },
    needsConsent({ name }, permission): boolean {
      if (!host.interactive || [...session.permissions, ...granted].includes(permission))
        return false;
      if (defaultDevice === undefined || !allowOnDefault.includes(permission)) return true;
      // The line may call the default device by another of its names.
      const { transport, spelling } = session.locate(defaultDevice);
      return name !== spelling && name !== transport.resolve(spelling);
    },
    askSecret: (question) => askSecret(host, question),
    confirm: (question) => confirm(host, question, json),
  };
}
