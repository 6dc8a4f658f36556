import type { EChartsCoreOption } from 'echarts/core';
import type { ChartPanel } from '../../../core/define/panel.ts';
import { formatMeasure, formatMoment, formatValue, labelOf, MISSING } from '../format.ts';
import { themeColour } from '../state/theme.ts';
import type { ChartData, Series } from './series.ts';

export interface Drawing extends ChartData {
  panel: ChartPanel;
  series: (Series & { colour: string })[];
  log: boolean;
}

const MOST_TOOLTIP_LINES = 12;
const MOST_DOTS = 40;
const DAY = 86_400_000;

function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Built from nodes rather than markup, so that a name from the data stays text.
function tooltipAt({ panel, xs, series, samples }: Drawing, place: number): HTMLElement {
  const x = xs[place] ?? '';
  const line = (value: string, ...name: (Node | string)[]): HTMLElement =>
    element('div', 'tooltip-line', element('span', '', ...name), element('b', '', value));
  const present = series.filter(({ values }) => values[place] !== undefined);
  if (panel.by) present.sort((a, b) => (b.values[place] ?? 0) - (a.values[place] ?? 0));
  const lines = present.slice(0, MOST_TOOLTIP_LINES).map(({ name, colour, values }) => {
    const swatch = element('span', 'swatch');
    swatch.style.background = themeColour(colour);
    return line(values[place] == null ? MISSING : formatMeasure(values[place], panel.unit), swatch, name);
  });
  const details = panel.type === 'bars' && !panel.by ? (panel.details ?? []) : [];
  for (const column of details) lines.push(line(formatValue(samples[place]?.[column]), labelOf(column)));
  const title = panel.type === 'lines' && x.includes('T') ? formatMoment(x) : x;
  return element('div', 'tooltip', element('strong', '', title), ...lines);
}

function valueAxis({ panel, log }: Drawing): object {
  return {
    type: log ? 'log' : 'value',
    splitNumber: 4,
    axisLabel: {
      color: themeColour('muted'),
      hideOverlap: true,
      formatter: (value: number) => formatMeasure(value, panel.unit, true),
    },
    axisLine: { show: false },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: themeColour('line') } },
  };
}

function plainAxis(axisLabel: object): object {
  return {
    axisLabel: { color: themeColour('muted'), hideOverlap: true, ...axisLabel },
    axisLine: { onZero: false, lineStyle: { color: themeColour('line-strong') } },
    axisTick: { show: false },
  };
}

/** A logarithmic axis has no place for zero or less. */
function drawable(value: number | null | undefined, log: boolean): number | null {
  return value == null || (log && value <= 0) ? null : value;
}

function linesOption(drawing: Drawing): object {
  const { xs, series, log } = drawing;
  const length = xs[0]?.length ?? 0;
  const minInterval = { 4: 365 * DAY, 7: 28 * DAY, 10: DAY }[length] ?? 0;
  const formatter = { year: length === 4 ? '{yyyy}' : 'Jan {yyyy}', month: '{MMM} {yyyy}', day: '{d} {MMM} {yyyy}' };
  const times = xs.map((x) => Date.parse(x));
  return {
    useUTC: length <= 10,
    xAxis: { type: 'time', minInterval, splitNumber: 5, ...plainAxis({ formatter, padding: [0, 6] }) },
    yAxis: valueAxis(drawing),
    series: series.map(({ name, colour, values }) => ({
      type: 'line',
      name,
      color: themeColour(colour),
      data: values.map((value, place) => [times[place], drawable(value, log)]),
      // Where series have their own times, another's point is no gap in this one.
      connectNulls: length > 10,
      showSymbol: xs.length <= MOST_DOTS,
      symbol: 'circle',
      symbolSize: 5,
      lineStyle: { width: 2 },
      areaStyle: series.length === 1 ? { opacity: 0.08, origin: log ? 'start' : 'auto' } : undefined,
      emphasis: { disabled: true },
    })),
  };
}

/** Bars on a logarithmic axis start at 1 unless told, and those of smaller values would point the other way. */
function logBarsStart({ series }: Drawing): object {
  const least = Math.min(...series.flatMap(({ values }) => values.flatMap((value) => drawable(value, true) ?? [])));
  const start = Math.min(1, 10 ** (Math.ceil(Math.log10(least)) - 1));
  return { min: start, startValue: start };
}

function barsOption(drawing: Drawing): object {
  const { panel, xs, series, log } = drawing;
  // The first detail is drawn too, since a mean says little without its count.
  const detail = panel.type === 'bars' && !panel.by ? panel.details?.[0] : undefined;
  const detailAt = (place: number): string =>
    detail ? ` · ${formatValue(drawing.samples[place]?.[detail])} ${labelOf(detail).toLowerCase()}` : '';
  const formatter = ({ value, dataIndex }: { value: number; dataIndex: number }): string =>
    formatMeasure(value, panel.unit) + detailAt(dataIndex);
  return {
    grid: { left: 4, right: detail ? 150 : 64, top: 4, bottom: 4, outerBoundsMode: 'same' },
    xAxis: { ...valueAxis(drawing), ...(log && logBarsStart(drawing)) },
    yAxis: { type: 'category', data: xs, inverse: true, ...plainAxis({ width: 140, overflow: 'truncate' }) },
    series: series.map(({ name, colour, values }) => ({
      type: 'bar',
      name,
      color: themeColour(colour),
      data: values.map((value) => drawable(value, log)),
      barMaxWidth: 18,
      itemStyle: { borderRadius: 3 },
      label: { show: true, position: 'right', color: themeColour('muted'), fontSize: 11, formatter },
      emphasis: { disabled: true },
    })),
  };
}

export function chartOption(drawing: Drawing): EChartsCoreOption {
  const lines = drawing.panel.type === 'lines';
  return {
    grid: { left: 4, right: 16, top: 12, bottom: 4, outerBoundsMode: 'same' },
    tooltip: {
      trigger: 'axis',
      confine: true,
      padding: 0,
      borderWidth: 0,
      transitionDuration: 0,
      backgroundColor: 'transparent',
      shadowColor: 'transparent',
      axisPointer: { type: lines ? 'line' : 'shadow', lineStyle: { color: themeColour('muted') } },
      formatter: ([first]: { dataIndex: number }[]) => tooltipAt(drawing, first?.dataIndex ?? 0),
    },
    ...(lines ? linesOption(drawing) : barsOption(drawing)),
  };
}
