// Runs a plugin's command in this process.
import { viewKit } from '../../shell/render/kit.ts';

/** Returns what it emitted, as `{ data, text }`. */
export async function runCommand(session, line, defaultDevice) {
  const [name, ...args] = line.split(' ');
  const emitted = [];
  const emit = (data, text) => emitted.push({ data, text });
  const commands = [...session.catalog.commands.values()];
  await commands
    .find((command) => command.name === name)
    .run(args, {
      defaultDevice,
      open: (device, allow) => session.open(device, allow),
      openWith: (opener, ...given) => session.openWith(opener, given),
      emit,
      show: (data, view) => emit(data, view(data, viewKit())),
    });
  return emitted[0];
}
