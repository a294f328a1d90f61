import path from 'node:path';
import { bindInputs } from './inputs.ts';
import { loadOnEngine, withModel, type LoadedModel } from './loaded-model.ts';

/**
 * As `loadOnEngine`, for a user's results and not for proving the script. Where the engine would mistake an input without
 * cells, that call gets a script of its own, converted for its very shapes.
 */
export async function loadForScoring(
  ...[engine, model, modelPath, conversion]: Parameters<typeof loadOnEngine>
): Promise<LoadedModel> {
  const loaded = await loadOnEngine(engine, model, modelPath, conversion);
  if (!engine.mistakesNoRows) return loaded;
  return {
    ...loaded,
    async run(feeds) {
      const given = loaded.signature.inputs.flatMap(({ name, layout }) => {
        const value = feeds.get(name);
        return layout.kind === 'tensor' && value?.kind === 'tensor' ? [[name, value.dims] as const] : [];
      });
      if (!given.some(([, dims]) => dims.includes(0))) return loaded.run(feeds);
      // The inputs must still fit what the model declares.
      bindInputs(loaded.signature, feeds, path.basename(modelPath));
      const shapes = Object.fromEntries(given);
      return withModel(loadOnEngine(engine, model, modelPath, { ...conversion, shapes }), (sized) => sized.run(feeds));
    },
  };
}
