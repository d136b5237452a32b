// The update that firmware carries out itself. Source: mstflint fw_comps_mgr/fw_comps_mgr.cpp.
import {
  type AccessRegisters,
  ClaimKind,
  type Context,
  Deadline,
  type FieldValues,
  MCC,
  MCDA,
  MCDA_DATA_OFFSET,
  MccInstruction,
  MccState,
  MftshError,
  RegisterStatus,
  type TaskContext,
  decode,
  encode,
  getRegister,
  hasCode,
  hex,
  isRefusal,
  noteClaim,
  obtain,
} from '../../contract/index.js';
import { pieces } from '../extents.js';
import { lockProgramming, whileTaskHolds } from '../flash/locks.js';
import { unlessDeclined } from '../optional.js';
import { meter } from '../progress.js';
import { bootComponent, componentCapabilities, isControlled } from './query.js';

type Control = FieldValues<keyof typeof MCC.fields>;

const LARGEST_BLOCK_BYTES = 128;
const RETRY_MS = 80;
/** As long as mstflint waits: firmware may be erasing its slot. */
const STEP_TIMEOUT_MS = 240_000;
/** For taking and giving back the handle, which no await may split. */
const HANDLE_TIMEOUT_MS = 10_000;
const ERRORS: Partial<Record<number, string>> = {
  1: 'a general error',
  2: 'a wrong digest',
  3: 'the image is not for this board',
  4: 'an unknown key',
  5: 'failed authentication',
  6: 'the image is unsigned',
  7: 'the key is not for this board',
  8: 'a bad format',
  9: 'an earlier update is waiting for a reset',
  0xa: 'the image is not secure firmware',
  0xb: 'the MAC is not listed',
  0xc: 'no debug token',
  0xd: 'the version is not allowed',
  0xe: 'the timestamp is not allowed',
  0xf: 'the version is forbidden',
  0x10: 'an erase failed',
  0x11: 'it cannot boot from that partition',
  0x16: 'the flash is incompatible',
};

class Session {
  readonly #context: TaskContext;
  readonly #registers: AccessRegisters;
  readonly #component: number;
  readonly #handle: number;
  renewLock = (): void => undefined;

  constructor(context: TaskContext) {
    this.#context = context;
    this.#registers = context.need('registers');
    this.#component = bootComponent(this.#registers);
    const { update_handle, control_state } = getRegister(this.#registers, MCC);
    this.#handle = update_handle;
    if (control_state === MccState.idle) return;
    const { name } = context.device;
    throw new MftshError('semaphore-held', `another firmware update holds ${name}`, {
      hint: `If none is running: "mftsh flint -d ${name} -clear_semaphore".`,
    });
  }

  /** Returns the way to withdraw it. */
  noteHandle(): () => void {
    const claim = { kind: ClaimKind.update, address: this.#component, value: this.#handle };
    return noteClaim(this.#context.device.name, claim);
  }

  capabilities(pending: boolean): ReturnType<typeof componentCapabilities> {
    return componentCapabilities(this.#registers, this.#component, pending);
  }

  /** Sends it again while firmware says that it is busy. */
  insist(instruction: number): Control {
    const deadline = new Deadline(HANDLE_TIMEOUT_MS, RETRY_MS);
    for (;;) {
      try {
        return this.#send(instruction);
      } catch (error) {
        if (!isRefusal(error, RegisterStatus.resourceNotAvailable) || !deadline.wait()) throw error;
      }
    }
  }

  #send(instruction: number, component_size = 0): Control {
    const data = encode(MCC, {
      instruction,
      component_index: this.#component,
      update_handle: this.#handle,
      component_size,
    });
    return decode(MCC, this.#registers.access({ id: MCC.id, method: 'set', data }));
  }

  /** Sends an instruction, and waits until firmware has come to `state`. */
  async step(what: string, instruction: number, state: number | null, size = 0): Promise<void> {
    const deadline = performance.now() + STEP_TIMEOUT_MS;
    let control: Control | undefined;
    for (let round = 0; performance.now() < deadline; round++) {
      await this.#context.sleep(round < 2 ? 0 : RETRY_MS);
      this.renewLock();
      try {
        control = control ? this.#status() : this.#send(instruction, size);
      } catch (error) {
        if (isRefusal(error, RegisterStatus.resourceNotAvailable)) continue;
        throw hasCode(error, 'firmware-refused')
          ? this.#failure(what, unlessDeclined(() => this.#status())?.error_code, error)
          : error;
      }
      if (control.error_code !== 0) throw this.#failure(what, control.error_code);
      if (state === null || control.control_state === state) return;
      const isWorking = [MccState.initialising, MccState.verify, MccState.uploadPending].some(
        (each) => each === control?.control_state,
      );
      if (!isWorking)
        throw new MftshError(
          'bad-reply',
          `firmware went to state ${control.control_state} when asked to ${what}`,
        );
    }
    throw new MftshError('timeout', `firmware took over ${STEP_TIMEOUT_MS / 1000} s to ${what}`);
  }

  /** Writes `data`, or reads into it. */
  async move(
    method: 'get' | 'set',
    data: Buffer,
    largestBytes: number,
    phase: string,
  ): Promise<void> {
    const room = Math.min(
      LARGEST_BLOCK_BYTES,
      largestBytes || Infinity,
      this.#registers.maxBytes() - MCDA_DATA_OFFSET,
    );
    const advance = meter(this.#context, phase, data.length);
    for (const { address: offset, bytes: size } of pieces(
      { address: 0, bytes: data.length },
      Math.max(4, room - (room % 4)),
    )) {
      const request = encode(
        MCDA,
        { update_handle: this.#handle, offset, size },
        Buffer.alloc(MCDA_DATA_OFFSET + size),
      );
      if (method === 'set')
        request.set(Buffer.from(data.subarray(offset, offset + size)).swap32(), MCDA_DATA_OFFSET);
      this.renewLock();
      const reply = this.#registers.access({
        id: MCDA.id,
        method,
        data: request,
        ...(method === 'get' && { inputBytes: MCDA_DATA_OFFSET }),
      });
      if (method === 'get') data.set(reply.subarray(MCDA_DATA_OFFSET).swap32(), offset);
      await advance(size);
    }
  }

  #status(): Control {
    return getRegister(this.#registers, MCC, {
      component_index: this.#component,
      update_handle: this.#handle,
    });
  }

  #failure(what: string, code = 0, cause?: MftshError): MftshError {
    const reason = code === 0 ? (cause?.message ?? '') : (ERRORS[code] ?? `error ${hex(code)}`);
    return new MftshError('firmware-refused', `firmware would not ${what}: ${reason}`, {
      cause,
      status: cause?.status ?? undefined,
    });
  }
}

/** An unfinished update is cancelled. The handle is never forced from another holder. */
function withSession<Result>(
  context: TaskContext,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return whileTaskHolds(context, async (held) => {
    const renewLock = lockProgramming(context, true, held);
    const session = Object.assign(new Session(context), { renewLock });
    let state: 'free' | 'working' | 'done' = 'free';
    const withdraw = session.noteHandle();
    const release = (): void => {
      if (state === 'working') unlessDeclined(() => session.insist(MccInstruction.cancel));
      if (state !== 'free') session.insist(MccInstruction.release);
      withdraw();
    };
    const lock = (): void => {
      // If the reply is lost, the lock may be ours all the same.
      state = 'working';
      try {
        const { control_state, error_code } = session.insist(MccInstruction.lock);
        if (control_state === MccState.locked && error_code === 0) return;
        throw new MftshError(
          'firmware-refused',
          `firmware would not give its update handle (state ${control_state}, error ${hex(error_code)})`,
        );
      } catch (error) {
        if (hasCode(error, 'firmware-refused')) state = 'free';
        throw error;
      }
    };
    held.push(
      obtain(
        { kind: 'resource', what: `the update handle of ${context.device.name}`, release },
        lock,
      ),
    );
    const result = await work(session);
    state = 'done';
    return result;
  });
}

export function updateThroughFirmware(
  context: TaskContext,
  payload: Buffer,
  enter: (step: 'sending' | 'checking' | 'activating') => void,
): Promise<void> {
  return withSession(context, async (session) => {
    const { max_component_size, mcda_max_write_size } = session.capabilities(false);
    if (max_component_size > 0 && payload.length > max_component_size) {
      throw new MftshError(
        'wrong-image',
        `the image has ${payload.length} bytes, and firmware takes at most ${max_component_size}`,
      );
    }
    enter('sending');
    await session.step('start an update', MccInstruction.update, MccState.download, payload.length);
    await session.move('set', payload, mcda_max_write_size, 'Sending the image');
    enter('checking');
    await session.step('accept the image', MccInstruction.verify, MccState.locked);
    enter('activating');
    await session.step('activate the image', MccInstruction.activate, null);
  });
}

/** The payload that will boot next. */
export function readThroughFirmware(context: TaskContext): Promise<Buffer> {
  return withSession(context, async (session) => {
    const pending = unlessDeclined(() => session.capabilities(true));
    const isPending = !!pending?.component_size;
    const { rd_en, component_size } = isPending ? pending : session.capabilities(false);
    if (!rd_en || component_size % 4 !== 0 || component_size > 1 << 27) {
      throw new MftshError(
        'unsupported',
        `the firmware of ${context.device.name} does not let its image be read`,
      );
    }
    const payload = Buffer.alloc(component_size);
    await session.step(
      'give up its image',
      isPending ? MccInstruction.readPending : MccInstruction.read,
      MccState.upload,
    );
    await session.move('get', payload, LARGEST_BLOCK_BYTES, 'Reading the image');
    return payload;
  });
}

export function releaseUpdate(context: Context): void {
  if (!isControlled(context, {})) return;
  const data = encode(MCC, { instruction: MccInstruction.forceRelease });
  context.need('registers').access({ id: MCC.id, method: 'set', data });
}
