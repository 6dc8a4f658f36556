import type { VNode } from 'preact';
import { useApi } from '../../../web/client/state/api.ts';
import type { Names } from './api.ts';

/** Until the names arrive, the codes stand alone. */
export function useNames(): Names {
  return useApi<Names>('/api/flights/names').data ?? { airports: {}, carriers: {} };
}

export function NamesCredit(): VNode {
  return <p class="footnote">Airports have today's names, from Open Travel Data (CC BY).</p>;
}
