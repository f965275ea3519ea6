" DLGP, after the terminals of dlgp.lark. Of two items that start at one place, the later one wins.
if exists('b:current_syntax')
  finish
endif

" Any character beyond Latin-1's signs is taken for a letter, unless it is a space.
let s:letter = '[^\x01-@[-`{-\xbf\xd7\xf7\u2000-\u200b\u202f\u3000\ufeff]'
let s:part = s:letter . '\|[0-9_\xb7-]'
let s:local = '\%(' . s:part . '\|:\|%\x\x\|\\[_~.!$&''()*+,;=/?#@%-]\)'
let s:namespace = '\%(' . s:letter . '\%(\.*\%(' . s:part . '\)\)*\)\=:-\@!'
let s:prefixed = s:namespace . '\%(' . s:local . '\%(\.*' . s:local . '\)*\)\='
let s:name = '\%(<[^\x01- <>\x22{}|^`]*>\|' . s:prefixed . '\|[a-z]\w*\)'

syntax case match
syntax match dlgpPunctuation /[(),.]/
syntax match dlgpOperator ![-+*/<>]!
syntax match dlgpNumber /[+-]\=\%(\%(\d\+\%(\.\d*\)\=\|\.\d\+\)[eE][+-]\=\d\+\|\d*\.\d\+\|\d\+\)/
syntax match dlgpVariable /[A-Z]\w*\|_[A-Za-z0-9_:]\@!/
syntax match dlgpFunction /#\a\w*/
execute 'syntax match dlgpConstant "' . s:name . '"'
execute 'syntax match dlgpBoolean "\%(' . s:namespace . '\)\@!\%(true\|false\)\w\@!"'
execute 'syntax match dlgpPredicate "' . s:name . '\ze\_s*("'
syntax match dlgpLanguage /@\a\+\%(-[A-Za-z0-9]\+\)*/
syntax match dlgpDirective /["']\@1<!@\%(base\|prefix\|top\|una\|import\|table\|facts\|rules\|constraints\|queries\)[A-Za-z0-9_-]\@!/
syntax match dlgpKeyword /[!?]/
syntax match dlgpKeyword /not\ze\%(\_s\+[A-Za-z0-9_<:#"']\|#\|\s*(\%(\s*\%([A-Za-z0-9_:.+-]\+\|<[^ <>]*>\|"[^"]*"\%(@[A-Za-z0-9-]\+\|\^\^[^ ,)]\+\)\=\)\s*[,)]\)\@!\)/
syntax match dlgpOperator /:-\|[!<>]\==\|\^\^/
" After a term, a sign or a `<` is an operator, though a number or an IRI could start there.
syntax match dlgpOperator /\%([A-Za-z0-9_"')>] \=\)\@2<=[+-]/
syntax match dlgpOperator /\%(\%(^\|[ (,<>=*+\/-]\)\%([A-Z]\w*\|[0-9.]*\d\) \=\|)\)\@80<=</
syntax region dlgpString start=/\z(["']\)/ end=/\z1\|$/ contains=dlgpEscape
syntax region dlgpString start=/\z("""\|'''\)/ end=/\z1/ contains=dlgpEscape
syntax match dlgpEscape /\\\%([tbnrf\\'"]\|u\x\{4}\|U\x\{8}\)/ contained
syntax region dlgpLabel start=/\[/ end=/]/
syntax match dlgpComment /%.*/ contains=@Spell
syntax sync minlines=200

highlight default link dlgpBoolean Boolean
highlight default link dlgpComment Comment
highlight default link dlgpConstant Constant
highlight default link dlgpDirective PreProc
highlight default link dlgpEscape SpecialChar
highlight default link dlgpFunction Macro
highlight default link dlgpKeyword Keyword
highlight default link dlgpLabel Label
highlight default link dlgpLanguage Special
highlight default link dlgpNumber Number
highlight default link dlgpOperator Operator
highlight default link dlgpPredicate Function
highlight default link dlgpPunctuation Delimiter
highlight default link dlgpString String
highlight default link dlgpVariable Type

let b:current_syntax = 'dlgp'
