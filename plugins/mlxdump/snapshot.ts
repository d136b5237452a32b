// Takes a snapshot part by part, raw registers first, and keeps whatever it could read.
import {
  type AccessRegisters,
  type DumpFailure,
  type Holding,
  MCAM,
  MGIR,
  MPCNT,
  MTIM,
  MTRC_CAP,
  MftshError,
  PCAM,
  PPCNT_INFINIBAND,
  type RegisterExchange,
  type RegisterLayout,
  SnapshotWriter,
  type TaskContext,
  type ValueOf,
  forget,
  getRegister,
  hold,
  release,
  taskOptions,
  types,
  unlessRefused,
} from '../contract/index.js';
import { readMenu, readResource } from './resource.js';
import type { MenuRecord } from './segments.js';

export const MODES = ['fast', 'normal', 'full'] as const;

export const snapshotOptions = taskOptions({
  mode: {
    type: types.oneOf(MODES),
    summary:
      'fast: CR space and identity. normal adds sensors, ports and counters. full adds resource segments.',
  },
  list: { type: types.inputPath, summary: "An address list to use in place of mstflint's." },
});

interface SnapshotResult {
  readonly file: string;
  readonly mode: string;
  readonly dwords: number;
  readonly registers: number;
  readonly complete: boolean;
  readonly failures: DumpFailure[];
}

/** Only registers whose reading is known to change nothing. */
const STATUS_REGISTERS: RegisterLayout[] = [MCAM, PCAM, MPCNT, MTRC_CAP, MTIM];
/** After one of these, each further question would only wait as long again. */
const SILENCE = [
  'timeout',
  'device-lost',
  'firmware-not-ready',
  'recovery-mode',
  'semaphore-held',
  'io',
];

class Taker {
  readonly failures: DumpFailure[] = [];
  dwords = 0;
  registers = 0;
  readonly #context: TaskContext;
  readonly #writer: SnapshotWriter;
  #silenced: DumpFailure | undefined;

  constructor(context: TaskContext, writer: SnapshotWriter) {
    this.#context = context;
    this.#writer = writer;
  }

  async crSpace(list: string | undefined): Promise<void> {
    const context = this.#context;
    const onProgress = (progress: Parameters<TaskContext['checkpoint']>[0]): void =>
      void context.checkpoint(progress).catch(() => undefined);
    await this.#part('CR space', async () => {
      for await (const { address, values } of context.device.dump.stream({
        list,
        signal: context.signal,
        onProgress,
      })) {
        this.#writer.dwords(address, values);
        this.dwords += values.length;
      }
    });
  }

  /** `work` gets a context whose register requests are all saved. */
  async fromFirmware(part: string, work: (context: TaskContext) => unknown): Promise<void> {
    const context = this.#context;
    if (this.#silenced) {
      this.#fail({
        ...this.#silenced,
        part,
        message: `not tried, after the failure of ${this.#silenced.part}`,
      });
      return;
    }
    const watched = <Result>(call: () => Result): Result =>
      context.watchRegisters((exchange) => this.#save(exchange), call);
    const registers: AccessRegisters = {
      maxBytes: () => context.need('registers').maxBytes(),
      access: (request) => watched(() => context.need('registers').access(request)),
    };
    const saving = {
      ...context,
      need: (name) => (name === 'registers' ? registers : context.need(name)),
    } as TaskContext;
    await this.#part(part, () => work(saving));
  }

  /** For another plugin's operations, which make their own requests. */
  throughOperations(part: string, work: () => unknown): Promise<void> {
    return this.fromFirmware(part, () =>
      this.#context.watchRegisters((exchange) => this.#save(exchange), work),
    );
  }

  #save(exchange: RegisterExchange): void {
    this.#writer.exchange(exchange);
    if (exchange.reply) this.registers++;
  }

  async #part(part: string, work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof MftshError) || ['interrupted', 'closed'].includes(error.code))
        throw error;
      // What a card simply lacks is no failure.
      const isLacking =
        part !== 'CR space' && ['no-public-mechanism', 'unsupported'].includes(error.code);
      const failure = { part, code: error.code, message: error.message };
      if (!isLacking) this.#fail(failure);
      if (SILENCE.includes(error.code)) this.#silenced = failure;
    }
    await this.#context.checkpoint();
  }

  #fail(failure: DumpFailure): void {
    this.failures.push(failure);
    this.#writer.failure(failure);
  }
}

async function takeFirmwareParts(context: TaskContext, taker: Taker, mode: string): Promise<void> {
  const { temp, port } = context.device;
  const get = (own: TaskContext, layout: RegisterLayout, indexes = {}): unknown =>
    unlessRefused(() => getRegister(own.need('registers'), layout, indexes));
  await taker.fromFirmware('identity', (own) => get(own, MGIR));
  if (mode === 'fast') return;
  await taker.throughOperations('sensors', () => temp.sensors());
  let ports: number[] = [];
  await taker.throughOperations('ports', () => (ports = port.list().map((each) => each.port)));
  for (const local_port of ports) {
    await taker.throughOperations(`port ${local_port}`, () => [
      port.counters(local_port),
      get(context, PPCNT_INFINIBAND, { local_port }),
    ]);
  }
  await taker.fromFirmware('status registers', (own) =>
    STATUS_REGISTERS.map((layout) => get(own, layout)),
  );
  if (mode === 'normal') return;
  let menu: MenuRecord[] = [];
  await taker.fromFirmware('resource menu', async (own) => (menu = await readMenu(own)));
  for (const { name, type } of menu.filter(({ needs }) => needs.length === 0)) {
    await taker.fromFirmware(`segment ${name}`, (own) => readResource(own, type, {}, menu));
  }
}

export async function takeSnapshot(
  context: TaskContext,
  file: string,
  { mode = 'fast', list }: ValueOf<typeof snapshotOptions> = {},
): Promise<SnapshotResult> {
  const { name, access, pciAddress } = context.device.info;
  const { chip, ...identity } = context.identity();
  // First, so that a card with no way to be dumped leaves no file.
  const addressList = context.device.dump.addressList(list);
  const head = {
    device: name,
    access,
    pciAddress,
    identity: { chip: chip.key, ...identity },
    mode,
    taken: new Date().toISOString(),
    addressList,
  };
  const writer = new SnapshotWriter(file, head);
  const unfinished: Holding = { kind: 'resource', what: file, release: () => writer.close(false) };
  hold(unfinished);
  try {
    const taker = new Taker(context, writer);
    await taker.crSpace(list);
    await takeFirmwareParts(context, taker, mode);
    forget(unfinished);
    writer.close(true);
    const { dwords, registers, failures } = taker;
    return { file, mode, dwords, registers, complete: failures.length === 0, failures };
  } finally {
    release(unfinished);
  }
}
