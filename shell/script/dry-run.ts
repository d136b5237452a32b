import { MftshError } from '../../plugins/contract/index.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { valueText } from '../../transports/recording/describe.js';
import type { Host } from '../host.js';

interface Write {
  /** Null for a script's own file call. */
  readonly device: string | null;
  readonly operation: string;
  readonly args: readonly unknown[];
}

/** Prints a write in place of making it, and ends the script. */
export function stopBefore({ output }: Host, write: Write, stop: () => void): never {
  const call = `${write.operation}(${write.args.map(valueText).join(', ')})`;
  const where = write.device === null ? '' : ` on ${write.device}`;
  if (output.json) output.result({ dryRun: true, ...write });
  else output.line(safeLine(`Dry run: the first write would be ${call}${where}.`));
  stop();
  throw new MftshError('permission', 'a dry run changes nothing');
}

/** Stops before the first operation that would change a device or write a file. */
export function stopAtFirstWrite(host: Host, stop: () => void): void {
  host.session.hooks.beforeChange = ({ device, path, operation, args }) => {
    const shown = args.map((value, index) =>
      operation.parameters[index]?.type.secret ? '…' : value,
    );
    stopBefore(host, { device, operation: path, args: shown }, stop);
  };
}
