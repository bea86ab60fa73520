# The site. tools/build_site.py runs the notebooks and hands them to Quarto with these settings.
project:
  type: website
  output-dir: _docs
  render: ["*.ipynb"]

execute:
  enabled: false

format:
  html:
    theme: [default, site.scss]
    html-math-method: mathml # the other methods load scripts from the network
    html-table-processing: none
    highlight-style: github
    code-overflow: scroll
    toc: true
    toc-depth: 3
    from: markdown+gfm_auto_identifiers+lists_without_preceding_blankline
    grid:
      sidebar-width: 290px
      body-width: 860px
      margin-width: 210px

website:
  title: edsched
  favicon: icon.svg
  page-navigation: true
  bread-crumbs: true
  search:
    location: navbar
    type: overlay
  navbar:
    collapse: false
  # Within a pattern, pages follow their file names, so a number prefix sets a page's place.
  sidebar:
    style: docked
    collapse-level: 2
    contents:
      - text: Start here
        href: index.ipynb
      - section: Tutorials
        contents: "guide/0[125]_*.ipynb"
      - section: The paper
        contents: "paper/*.ipynb"
      - section: Beyond the paper
        contents:
          - section: Admission on arrival
            contents: "beyond/0*.ipynb"
          - section: Do all jobs fit?
            contents: "beyond/1*.ipynb"
          - section: Proving a bound
            contents: "beyond/2*.ipynb"
          - section: Searching
            contents: "beyond/3*.ipynb"
          - section: Solving exactly
            contents: "beyond/4*.ipynb"
      - section: Look it up
        contents: "guide/[01][!125]_*.ipynb"
      - section: Inside the package
        contents:
          - section: The model
            contents: "model/*.ipynb"
          - section: Reading and writing
            contents: "io/*.ipynb"
          - section: Pictures
            contents: "show/*.ipynb"
          - section: Putting it to use
            contents: "use/*.ipynb"
