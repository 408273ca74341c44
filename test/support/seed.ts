import fc from 'fast-check';

// Property tests must fail the same way everywhere. SEED=n explores other cases.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 2712) });
