import { guestLayers } from './rig/index.js';

/** Fills the cache once, before the test files would race to do it. */
export async function setup(): Promise<void> {
  await Promise.all([guestLayers({ node: 'arm64' }), guestLayers({ node: 'armhf' })]);
}
