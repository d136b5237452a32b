// However a burn ends short, the user learns the step, the image that will boot, and what to do.
import {
  type Holding,
  MftshError,
  type TaskContext,
  forget,
  hold,
  release,
} from '../../contract/index.js';

export interface Stage {
  /** Completes "while ...". */
  readonly step: string;
  readonly boots: 'old' | 'new' | 'either' | 'none';
}

export interface Versions {
  readonly old: string | null;
  readonly new: string | null;
}

function outcome({ step, boots }: Stage, versions: Versions): string {
  const [old, fresh] = (['old', 'new'] as const).map(
    (which) => `the ${which} image${versions[which] === null ? '' : `, ${versions[which]},`}`,
  );
  const prospects = {
    old: `The card will boot ${old} which is untouched. A retry is safe.`,
    new: `The card will boot ${fresh} which is whole. A retry is safe.`,
    either: `The card will boot ${old} or ${fresh} and will find it whole. A retry is safe.`,
    none: 'No image will boot: a reset leaves the card in recovery mode. Keep the power on and retry with -nofs, which can do no more harm.',
  };
  return `The burn stopped while ${step}. ${prospects[boots]}`;
}

/** `work` calls `enter` before each step. */
export async function reportingOutcome<Result>(
  context: TaskContext,
  versions: Versions,
  first: Stage,
  work: (enter: (stage: Stage) => void) => Promise<Result>,
): Promise<Result> {
  let stage = first;
  // After Ctrl-C the process may end before this task runs again, and its error is not shown.
  const notice: Holding = {
    kind: 'resource',
    what: 'the report of a burn',
    mustFinish: true,
    release: () => context.warn(outcome(stage, versions)),
  };
  const tell = (): void => release(notice);
  hold(notice);
  context.signal.addEventListener('abort', tell);
  try {
    return await work((next) => (stage = next));
  } catch (cause) {
    if (!(cause instanceof MftshError) || cause.code === 'interrupted') throw (tell(), cause);
    const hint = [outcome(stage, versions), cause.hint].filter(Boolean).join(' ');
    throw new MftshError(cause.code, cause.message, {
      hint,
      status: cause.status ?? undefined,
      cause,
    });
  } finally {
    context.signal.removeEventListener('abort', tell);
    forget(notice);
  }
}
