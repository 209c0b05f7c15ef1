title: oncotrend
author: The oncotrend contributors
copyright: "2026"
only_build_toc_files: true
execute:
  execute_notebooks: "off" # papermill has already run them
bibtex_bibfiles:
  - book/references.bib
sphinx:
  config:
    # Jupyter Book's own list, less the extensions that fetch scripts from the web
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinx_book_theme
      - sphinx_comments # inert, but Jupyter Book sets its options
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinxcontrib.bibtex
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_default_options: { undoc-members: true, member-order: bysource }
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    default_role: literal # docstrings mark names as Markdown does
    myst_ref_domains: [std] # a link to a page never means the module of that name
    nitpick_ignore_regex: [["py:.*", ".*"]] # other libraries' types have no page here
    toc_object_entries: false
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_static_path: [book/_static]
    html_css_files: [oncotrend.css, site.css]
    html_js_files: [site.js, sliders.js]
    html_use_index: false # no page links to these two
    html_domain_indices: false
    html_show_search_summary: false # _static/quotations.js quotes instead
    html_theme_options:
      home_page_in_toc: true
      search_bar_text: Search this book
      navbar_persistent: [] # a top bar would bring hidden menu buttons, which disable the real ones
    html_context: { default_mode: light }
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
