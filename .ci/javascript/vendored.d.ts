// The page loads uPlot as a plain script, from web/static/vendor.
declare const uPlot: any;
