# `dvc repro` runs the stages whose inputs have changed. docs/pipeline.md describes them.
#
# Every spec extends sweeps/published.yaml, whose keys are the pipeline's parameters.
# Stores and studies persist, so that an interrupted stage resumes. With --overwrite, a command
# starts afresh only if its spec or the code is not the one that began the work.
stages:
  sweep:
    foreach:  # each spec, and the one that it extends
      prices: published
      prices-text: published-text
      price-shape: published
      loads: published
      alpha-shape: published
      sensitivity: published
      designs: published
    do:
      cmd: fairsurge sweep sweeps/${key}.yaml --out results/${key}.zarr --overwrite
      params:
        - sweeps/published.yaml:
      deps:
        - sweeps/${key}.yaml
        - sweeps/${item}.yaml
        - requirements.txt
        - pipeline/fairsurge/_cli/sweep.py
        - pipeline/fairsurge/_equilibria
        - pipeline/fairsurge/_model
        - pipeline/fairsurge/_simulators
        - pipeline/fairsurge/_evaluate.py
        - pipeline/fairsurge/_readers
        - pipeline/fairsurge/_spec
        - pipeline/fairsurge/_storage
        - pipeline/fairsurge/_sweep
      outs:
        - results/${key}.zarr: {persist: true}

  compare:
    foreach: [prices, prices-text]
    do:
      cmd: fairsurge plot results/${item}.zarr --metrics results/metrics/${item}
      deps:
        - results/${item}.zarr
        - pipeline/fairsurge/_cli/plot.py
        - pipeline/fairsurge/_report
      outs:
        - results/figures/${item}-curves.csv
        - results/figures/${item}-fairness.pdf
        - results/figures/${item}-fairness.png: {cache: false}
        - results/figures/${item}-time-series.pdf
        - results/figures/${item}-time-series.png
      metrics:
        - results/metrics/${item}: {cache: false}

  map:
    foreach: [price-shape, loads, alpha-shape]
    do:
      cmd: fairsurge plot results/${item}.zarr --figures results/figures/${item}
      deps:
        - results/${item}.zarr
        - pipeline/fairsurge/_cli/plot.py
        - pipeline/fairsurge/_report
      outs:
        - results/figures/${item}

  sensitivity:
    cmd: >-
      fairsurge sensitivity results/sensitivity.zarr --out results/sensitivity.csv
      --figures results/figures/sensitivity
    deps:
      - results/sensitivity.zarr
      - pipeline/fairsurge/_cli/sensitivity.py
      - pipeline/fairsurge/_report
      - pipeline/fairsurge/_analysis/sensitivity.py
    outs:
      - results/sensitivity.csv
      - results/figures/sensitivity

  analyze:
    foreach:  # each spec, and the one that it extends
      phase-portrait: published
      cap: phase-portrait
      three-fixed-points: published
    do:
      cmd: >-
        fairsurge analyze sweeps/${key}.yaml --out results/analysis/${key}.json
        --figures results/figures/${key}
      params:
        - sweeps/published.yaml:
      deps:
        - sweeps/${key}.yaml
        - sweeps/${item}.yaml
        - pipeline/fairsurge/_analysis
        - requirements.txt
        - pipeline/fairsurge/_cli/analyze.py
        - pipeline/fairsurge/_equilibria
        - pipeline/fairsurge/_model
        - pipeline/fairsurge/_simulators
        - pipeline/fairsurge/_json.py
        - pipeline/fairsurge/_report
        - pipeline/fairsurge/_readers
        - pipeline/fairsurge/_spec
      outs:
        - results/analysis/${key}.json
        - results/figures/${key}

  design:
    cmd: >-
      fairsurge optimize sweeps/design.yaml --out results/design
      --warm-start results/designs.zarr --overwrite
    params:
      - sweeps/published.yaml:
    deps:
      - sweeps/design.yaml
      - results/designs.zarr
      - requirements.txt
      - pipeline/fairsurge/_cli/optimize.py
      - pipeline/fairsurge/_equilibria
      - pipeline/fairsurge/_model
      - pipeline/fairsurge/_simulators
      - pipeline/fairsurge/_study
      - pipeline/fairsurge/_evaluate.py
      - pipeline/fairsurge/_notes.py
      - pipeline/fairsurge/_readers
      - pipeline/fairsurge/_spec
      - pipeline/fairsurge/_storage
    outs:
      - results/design: {persist: true}

  study:
    foreach: [pareto, robust]
    do:
      cmd: fairsurge optimize sweeps/${item}.yaml --out results/${item} --overwrite
      params:
        - sweeps/published.yaml:
      deps:
        - sweeps/${item}.yaml
        - requirements.txt
        - pipeline/fairsurge/_cli/optimize.py
        - pipeline/fairsurge/_equilibria
        - pipeline/fairsurge/_model
        - pipeline/fairsurge/_simulators
        - pipeline/fairsurge/_study
        - pipeline/fairsurge/_evaluate.py
        - pipeline/fairsurge/_notes.py
        - pipeline/fairsurge/_readers
        - pipeline/fairsurge/_spec
        - pipeline/fairsurge/_storage
      outs:
        - results/${item}: {persist: true}

  winner:
    foreach: [design, pareto, robust]
    do:
      cmd: >-
        fairsurge plot results/${item} --figures results/figures/${item}
        --metrics results/metrics
      deps:
        - results/${item}
        - pipeline/fairsurge/_cli/plot.py
        - pipeline/fairsurge/_equilibria
        - pipeline/fairsurge/_model
        - pipeline/fairsurge/_simulators
        - pipeline/fairsurge/_report
      outs:
        - results/figures/${item}
      metrics:
        - results/metrics/${item}.json: {cache: false}

  report:
    cmd: fairsurge report results
    deps:
      - results/prices.zarr
      - results/prices-text.zarr
      - results/price-shape.zarr
      - results/loads.zarr
      - results/alpha-shape.zarr
      - results/sensitivity.zarr
      - results/designs.zarr
      - results/analysis/phase-portrait.json
      - results/analysis/cap.json
      - results/analysis/three-fixed-points.json
      - results/design
      - results/pareto
      - results/robust
      - pipeline/fairsurge
    outs:
      - results/report.html

plots:
  - admission ratio:
      template: simple
      x: time
      y: {results/figures/prices-curves.csv: [surge ratio, vanishing ratio, saturated ratio]}
      y_label: R/(R + U)
  - accumulated exit:
      template: simple
      x: time
      y: {results/figures/prices-curves.csv: [surge exited_R, vanishing exited_R, saturated exited_R]}
      y_label: users priced out
  - Pareto front:
      template: scatter
      x: bounce_back_time
      y: {results/figures/pareto/pareto-front.csv: responsive_admission_ratio}
  - results/figures/prices-time-series.png
  - results/figures/prices-fairness.png
  - results/figures/design/design-curves.png
  - results/figures/sensitivity/sensitivity-indices.png
