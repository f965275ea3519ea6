import java.io.File;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.OWLClass;
import org.semanticweb.owlapi.model.OWLNamedIndividual;
import org.semanticweb.owlapi.model.OWLOntology;

/**
 * The first argument is "memberships" or "subsumptions", and the others are files. Prints a line for each: "inconsistent",
 * or pairs. Each pair is a test of its own, which leaves out the short cuts of realisation and classification.
 */
public class Oracle {
    public static void main(String[] arguments) throws Exception {
        for (String path : java.util.Arrays.copyOfRange(arguments, 1, arguments.length)) {
            OWLOntology ontology = OWLManager.createOWLOntologyManager().loadOntologyFromOntologyDocument(new File(path));
            Reasoner reasoner = new Reasoner(ontology);
            System.out.println(
                !reasoner.isConsistent() ? "inconsistent"
                : arguments[0].equals("memberships") ? memberships(ontology, reasoner)
                : subsumptions(ontology, reasoner));
        }
    }

    static String memberships(OWLOntology ontology, Reasoner reasoner) {
        var factory = ontology.getOWLOntologyManager().getOWLDataFactory();
        StringBuilder line = new StringBuilder();
        for (OWLNamedIndividual individual : ontology.getIndividualsInSignature()) {
            for (OWLClass type : ontology.getClassesInSignature()) {
                var outside = factory.getOWLObjectIntersectionOf(
                    factory.getOWLObjectOneOf(individual), type.getObjectComplementOf());
                if (!type.isBuiltIn() && !reasoner.isSatisfiable(outside)) {
                    line.append(individual).append(',').append(type).append(' ');
                }
            }
        }
        return line.toString();
    }

    static String subsumptions(OWLOntology ontology, Reasoner reasoner) {
        var factory = ontology.getOWLOntologyManager().getOWLDataFactory();
        var classes = ontology.getClassesInSignature();
        classes.add(factory.getOWLThing());
        classes.add(factory.getOWLNothing());
        StringBuilder line = new StringBuilder();
        for (var part : classes) {
            for (var whole : classes) {
                if (!reasoner.isSatisfiable(factory.getOWLObjectIntersectionOf(part, whole.getObjectComplementOf()))) {
                    line.append(part.getIRI().toQuotedString() + "," + whole.getIRI().toQuotedString() + " ");
                }
            }
        }
        for (var part : ontology.getObjectPropertiesInSignature()) {
            for (var whole : ontology.getObjectPropertiesInSignature()) {
                if (reasoner.isEntailed(factory.getOWLSubObjectPropertyOfAxiom(part, whole))) {
                    line.append(part + "," + whole + " ");
                }
            }
        }
        return line.toString();
    }
}
