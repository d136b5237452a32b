import { MftshError } from '../../plugins/contract/index.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { valueText } from '../../transports/recording/describe.js';
import type { Host } from '../host.js';

/** Prints the first call that would change a device or write a file, and stops before it does. */
export function stopAtFirstWrite({ session, output }: Host, stop: () => void): void {
  session.hooks.beforeChange = ({ device, path, operation, args }) => {
    const shown = args.map((value, index) =>
      operation.parameters[index]?.type.secret ? '…' : value,
    );
    const call = `${path}(${shown.map(valueText).join(', ')})`;
    if (output.json) output.result({ dryRun: true, device, operation: path, args: shown });
    else output.line(safeLine(`Dry run: the first write would be ${call} on ${device}.`));
    stop();
    throw new MftshError('permission', 'a dry run changes nothing');
  };
}
