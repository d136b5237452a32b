/** Imports a module that uses ink. */
export async function withInk<Module>(load: () => Promise<Module>): Promise<Module> {
  // ink draws nothing live if it sees these as it loads, but a terminal is all that matters here.
  const { env } = process;
  process.env = { ...env, CI: 'false', CONTINUOUS_INTEGRATION: 'false', NODE_ENV: 'production' };
  try {
    return await load();
  } finally {
    process.env = env;
  }
}
