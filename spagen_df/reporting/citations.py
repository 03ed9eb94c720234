"""The papers that a report may cite."""

from spagen_df.reporting.section import Section

CITATIONS = {
    "bertorelle1995": "Bertorelle G, Barbujani G (1995). Analysis of DNA diversity by spatial "
    "autocorrelation. Genetics 140: 811–819.",
    "clarke2002": "Clarke RT, Rothery P, Raybould AF (2002). Confidence limits for regression "
    "relationships between distance matrices: estimating gene flow with distance. Journal of "
    "Agricultural, Biological, and Environmental Statistics 7: 361–372.",
    "epperson2005": "Epperson BK (2005). Estimating dispersal from short distance spatial "
    "autocorrelation. Heredity 95: 7–15.",
    "jombart2008": "Jombart T, Devillard S, Dufour A-B, Pontier D (2008). Revealing cryptic "
    "spatial patterns in genetic variability by a new multivariate method. Heredity 101: 92–103.",
    "loiselle1995": "Loiselle BA, Sork VL, Nason J, Graham C (1995). Spatial genetic structure of "
    "a tropical understory shrub, Psychotria officinalis (Rubiaceae). American Journal of Botany "
    "82: 1420–1425.",
    "mantel1967": "Mantel N (1967). The detection of disease clustering and a generalized "
    "regression approach. Cancer Research 27: 209–220.",
    "montano2017": "Montano V, Jombart T (2017). An eigenvalue test for spatial principal "
    "component analysis. BMC Bioinformatics 18: 562.",
    "rousset1997": "Rousset F (1997). Genetic differentiation and estimation of gene flow from "
    "F-statistics under isolation by distance. Genetics 145: 1219–1228.",
    "smouse1999": "Smouse PE, Peakall R (1999). Spatial autocorrelation analysis of individual "
    "multiallele and multilocus genetic structure. Heredity 82: 561–573.",
    "smouse2008": "Smouse PE, Peakall R, Gonzales E (2008). A heterogeneity test for fine-scale "
    "genetic structure. Molecular Ecology 17: 3389–3400.",
    "vekemans2004": "Vekemans X, Hardy OJ (2004). New insights from fine-scale spatial genetic "
    "structure analyses in plant populations. Molecular Ecology 13: 921–935.",
    "weir1984": "Weir BS, Cockerham CC (1984). Estimating F-statistics for the analysis of "
    "population structure. Evolution 38: 1358–1370.",
}


def citations_of(sections: list[Section]) -> list[str]:
    return sorted({CITATIONS[key] for section in sections for key in section.citations})
